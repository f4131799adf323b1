//! Rank 0's part in a deterministic job. The answer with the fewest ticks wins, so it keeps the best
//! one so far, and tells the ranks how far they must go to be sure that none is better.

use crate::Failure;
use crate::network::{self, Claim, Mail, Network, Tag};
use crate::pace::Standing;
use crate::portfolio::Portfolio;
use crate::roles::lane_number;
use vouchsat_sharing::Tree;

pub(crate) struct Referee {
    standing: Standing,
    /// With its rank.
    best: Option<(usize, Claim)>,
    /// By rank, whether all its lanes have answered or are past an answer.
    passed: Vec<bool>,
}

impl Referee {
    pub(crate) fn new(ranks: usize) -> Self {
        Self { standing: Standing::START, best: None, passed: vec![false; ranks] }
    }

    pub(crate) fn standing(&self) -> Standing {
        self.standing
    }

    pub(crate) fn follow_presolve(
        &mut self,
        ticks: u64,
        network: &Network,
        portfolio: &mut Portfolio,
    ) {
        self.standing.presolve = ticks;
        self.announce(network, portfolio);
    }

    /// Takes a `Tag::Answer` or a `Tag::Passed`.
    pub(crate) fn receive(
        &mut self,
        mail: &Mail,
        network: &Network,
        portfolio: &mut Portfolio,
    ) -> Result<(), Failure> {
        if mail.tag == Some(Tag::Passed) {
            self.passed[mail.from] = true;
        } else {
            self.enter(mail.from, mail.open_sealed()?, network, portfolio);
        }
        Ok(())
    }

    /// Takes rank 0's own answers. Returns the winner and its rank, once that is certain.
    pub(crate) fn judge(
        &mut self,
        network: &Network,
        portfolio: &mut Portfolio,
    ) -> Option<(usize, Claim)> {
        for answer in portfolio.take_answers() {
            self.enter(0, answer, network, portfolio);
        }
        self.passed[0] = portfolio.has_passed();
        self.best.take_if(|_| !self.passed.contains(&false))
    }

    fn enter(
        &mut self,
        rank: usize,
        (ticks, claim): (u64, Claim),
        network: &Network,
        portfolio: &mut Portfolio,
    ) {
        let key = |ticks: u64, rank, claim: &Claim| {
            (ticks, lane_number(Tree { rank, ..network.tree }, claim.lane.into()), claim.side as u8)
        };
        let best = self.best.as_ref().map(|(rank, best)| key(self.standing.bound, *rank, best));
        if best.is_none_or(|best| key(ticks, rank, &claim) < best) {
            (self.standing.bound, self.best) = (ticks, Some((rank, claim)));
            self.announce(network, portfolio);
        }
    }

    fn announce(&self, network: &Network, portfolio: &mut Portfolio) {
        network.pass_down(Tag::Standing, &network::seal(&self.standing));
        portfolio.hear(self.standing);
    }
}
