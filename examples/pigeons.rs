//! Shows that seven pigeons do not fit in six holes, and gives up on a larger case from another
//! thread. With vouchsat installed: `cargo run --release --example pigeons`.

use std::time::Duration;
use vouchsat::{CancelToken, Error, Outcome, Solver};

fn pigeonhole(holes: i32) -> Vec<Vec<i32>> {
    let sits = move |pigeon: i32, hole: i32| pigeon * holes + hole + 1;
    let mut clauses = Vec::new();
    for pigeon in 0..=holes {
        clauses.push((0..holes).map(|hole| sits(pigeon, hole)).collect());
        for other in 0..pigeon {
            clauses.extend((0..holes).map(|hole| vec![-sits(pigeon, hole), -sits(other, hole)]));
        }
    }
    clauses
}

fn main() -> Result<(), Error> {
    let token = CancelToken::new();
    let solver = Solver::new().cancel_with(&token);
    if let Outcome::Unsatisfiable { certificate, .. } = solver.solve_clauses(pigeonhole(6))? {
        println!("6 holes: unsatisfiable, certificate {}", certificate.unwrap_or_default());
    }

    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_millis(300));
        token.cancel();
    });
    println!("20 holes: {:?}", solver.solve_clauses(pigeonhole(20))?);
    Ok(())
}
