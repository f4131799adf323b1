//! Plans a knight's shortest way from a1 to h8: each query has one more move than the last. With
//! vouchsat installed: `cargo run --release --example knight`.

use vouchsat::{Error, Outcome, Solver};

/// True only if the knight can be on `square` after this many moves.
fn reaches(moves: i32, square: i32) -> i32 {
    1 + 64 * moves + square
}

fn is_move(from: i32, to: i32) -> bool {
    ((from / 8 - to / 8) * (from % 8 - to % 8)).abs() == 2
}

fn main() -> Result<(), Error> {
    let mut solver = Solver::new().incremental();
    for square in 1..64 {
        solver.add_clause(&[-reaches(0, square)])?;
    }
    for moves in 1.. {
        for to in 0..64 {
            let origins = (0..64).filter(|&from| is_move(from, to));
            let mut clause: Vec<i32> = origins.map(|from| reaches(moves - 1, from)).collect();
            clause.push(-reaches(moves, to));
            solver.add_clause(&clause)?;
        }
        match solver.solve(&[reaches(moves, 63)])? {
            Outcome::Unsatisfiable { certificate, .. } => {
                println!("not in {moves}: certificate {}", certificate.unwrap_or_default());
            }
            Outcome::Satisfiable { .. } => {
                println!("h8 is {moves} moves away");
                break;
            }
            _ => break,
        }
    }
    Ok(())
}
