//! The caller's functions, each with the pointer that it gets back.

use std::ffi::{c_int, c_void};

pub(crate) type Terminate = extern "C" fn(*mut c_void) -> c_int;
pub(crate) type Learn = extern "C" fn(*mut c_void, *mut i32);

#[derive(Default)]
pub(crate) struct Callbacks {
    pub(crate) terminate: Option<(Terminate, *mut c_void)>,
    /// With the greatest length that it wants.
    pub(crate) learn: Option<(Learn, *mut c_void, usize)>,
    closed_clause: Vec<i32>,
}

impl vouchsat::Callbacks for Callbacks {
    fn should_stop(&mut self) -> bool {
        self.terminate.is_some_and(|(function, data)| function(data) != 0)
    }

    fn learned_length(&self) -> usize {
        self.learn.map_or(0, |(_, _, length)| length)
    }

    fn learned(&mut self, clause: &[i32]) {
        if let Some((function, data, _)) = self.learn {
            self.closed_clause.clear();
            self.closed_clause.extend(clause.iter().chain(&[0]));
            function(data, self.closed_clause.as_mut_ptr());
        }
    }
}
