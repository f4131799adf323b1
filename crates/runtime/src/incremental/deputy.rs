//! Every rank but 0 in an incremental job. It hears only of the queries that have lasted.

use super::backlog::Backlog;
use super::crew::Crew;
use crate::event::{Event, SignedFormula};
use crate::failure::Halt;
use crate::network::{Call, Mail, Network, Tag};
use crate::placement::Share;
use crate::{Failure, Job, Totals};
use std::sync::Arc;
use vouchsat_engine::{Literal, Statistics};
use vouchsat_protocol::{MAX_VARIABLES, directive::Literals};
use vouchsat_sharing::Tree;

pub(crate) struct Deputy {
    crew: Crew,
    /// Those that have come since the last call.
    increments: Backlog,
}

impl Deputy {
    pub(crate) fn new(job: &Job, tree: Tree, share: Share, empty: Arc<SignedFormula>) -> Self {
        Self { crew: Crew::new(job, tree, share, empty, false), increments: Backlog::default() }
    }

    /// Damage that this lets through changes a checker's signature or a refutation's clause, and
    /// the parser refuses what comes of it.
    pub(crate) fn take(
        &mut self,
        network: &Network,
        mail: &Mail,
        notes: &mut Vec<String>,
    ) -> Result<(), Halt> {
        match mail.tag {
            Some(Tag::Increment) => {
                let literals: Vec<Literal> = Literals(mail.bytes.as_chunks().0).iter().collect();
                if literals.last() != Some(&0) {
                    return Err(mail.damaged().into());
                }
                self.increments.add_whole(literals);
            }
            Some(Tag::Call) => {
                let Call { number, variables, assumptions } = mail.open()?;
                self.increments.admit(&assumptions);
                let in_range = (self.increments.variables..=MAX_VARIABLES).contains(&variables);
                if !in_range
                    || assumptions.contains(&0)
                    || number <= self.crew.board.notice().number
                {
                    return Err(mail.damaged().into());
                }
                self.increments.variables = variables;
                self.crew.board.post(number, self.increments.take(), variables, &assumptions);
                self.crew.call_all(network, notes)?;
            }
            Some(Tag::Withdraw) => self.crew.board.withdraw(),
            Some(Tag::Clauses) => self.crew.receive(network, mail)?,
            _ => return Err(mail.damaged().into()),
        }
        Ok(())
    }

    pub(crate) fn handle(&mut self, network: &Network, event: Event) -> Result<(), Failure> {
        if let Some(reply) = self.crew.handle(event)? {
            self.crew.board.withdraw();
            network.send(0, Tag::Reply, &reply);
        }
        Ok(())
    }

    /// Does what is due.
    pub(crate) fn tick(&mut self, network: &Network, notes: &mut Vec<String>) -> Result<(), Halt> {
        self.crew.tick(network, notes)
    }

    /// Only while it works on a query, since rank 0 may look at no mail through many easy ones.
    pub(crate) fn totals(&self) -> Option<Totals> {
        (self.crew.board.open_to(false) > 0).then(|| self.crew.totals())
    }

    pub(crate) fn stop(self, network: &Network) -> ((Totals, Statistics), Option<Failure>) {
        self.crew.stop(network)
    }
}
