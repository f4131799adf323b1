//! Compiles the bridge against the headers of the CaDiCaL that `cadical-sys` builds.

use std::env;
use std::path::PathBuf;

fn main() {
    let root = env::var_os("DEP_CADICAL_CXXBRIDGE_DIR1").expect("cadical-sys exports its headers");
    let mut build = cc::Build::new();
    build.cpp(true).std("c++17").opt_level(3).warnings(false).file("src/bridge.cpp");
    build.include(PathBuf::from(root).join("cadical-sys/cadical/src"));
    // The layout of CaDiCaL's classes depends on these, so they must be those of `cadical-sys`.
    for name in ["NDEBUG", "NBUILD", "NUNLOCKED", "NTRACING", "QUIET", "NCLOSEFROM"] {
        build.define(name, None);
    }
    build.compile("vouchsat-cadical-bridge");
    println!("cargo:rerun-if-changed=src/bridge.cpp");
}
