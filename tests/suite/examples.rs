//! The examples of incremental solving in Rust. Those in C and Python are run by tests/scripts.

use crate::support::Sandbox;

#[test]
fn a_knight_needs_six_moves_from_corner_to_corner() {
    let printed = Sandbox::new().run("knight").stdout;
    assert_eq!(printed.matches(": certificate ").count(), 5, "{printed}");
    assert!(printed.ends_with("h8 is 6 moves away\n"), "{printed}");
}

#[test]
#[cfg(feature = "rustsat")]
fn six_vertices_cover_the_petersen_graph() {
    let run = Sandbox::new().run("cover");
    assert!(run.stdout.starts_with("6 vertices cover every edge, and fewer do not"), "{run:#?}");
}
