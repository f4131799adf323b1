//! The engines of this build. They are named here, so that the libraries link only the native one.

use std::sync::Arc;
use vouchsat_runtime::Engine;

pub fn engine_named(name: &str) -> Result<Arc<dyn Engine>, String> {
    match name {
        "native" => Ok(Arc::new(vouchsat_solver::Native)),
        #[cfg(feature = "cadical")]
        "cadical" => Ok(Arc::new(vouchsat_cadical::Cadical)),
        #[cfg(not(feature = "cadical"))]
        "cadical" => Err("this build has no CaDiCaL; build with `--features cadical`".into()),
        _ => Err("the engines are `native` and `cadical`".into()),
    }
}

pub(crate) fn engine_versions() -> &'static str {
    if cfg!(feature = "cadical") { "native, cadical (CaDiCaL 3.0.1)" } else { "native" }
}
