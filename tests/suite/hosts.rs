//! A cluster of three hosts, each a network namespace, with MPI over TCP across a bridge.
//!
//! Each host has its own name and its own temporary folder, and only the first sees the formula.
//! The bridge is in a fourth namespace, so no packet can leave the test.

use crate::support::{Sandbox, mpirun, wait_until};
use vouchsat_formulas::Cnf;

/// The launcher's remote shell: enters a host's namespaces and runs the rest of its arguments.
const REMOTE_SHELL: &str = r#"#!/bin/bash
while [[ $1 == -* ]]; do shift; done
host=${1##*.}; shift
exec ip netns exec "$CLUSTER-$host" unshare --uts --mount bash -c '
  hostname "host$0"
  mount -t tmpfs tmpfs "$SANDBOX/tmp"
  [ "$0" = 1 ] || mount -t tmpfs tmpfs "$SANDBOX/data"
  exec bash -c "$*"' "$host" "$@"
"#;

const CREATE: &str = r#"set -e
ip netns add $CLUSTER-switch
ip -n $CLUSTER-switch link add bridge0 up type bridge
for host in 1 2 3; do
  ip netns add $CLUSTER-$host
  ip -n $CLUSTER-switch link add port$host type veth peer name eth0 netns $CLUSTER-$host
  ip -n $CLUSTER-switch link set port$host master bridge0 up
  ip -n $CLUSTER-$host address add 10.77.0.$host/24 dev eth0
  ip -n $CLUSTER-$host link set eth0 up
  ip -n $CLUSTER-$host link set lo up
done
mkdir data; chmod +x remote; ./remote 2 true"#;

struct Cluster(Sandbox);

impl Cluster {
    fn line(&self, line: &str) -> String {
        format!("export CLUSTER=vouchsat{}\n{line}", std::process::id())
    }

    fn job(&self, arguments: &str) -> String {
        let open_mpi = "OMPI_MCA_btl=self,tcp OMPI_MCA_oob_tcp_if_include=eth0 OMPI_MCA_btl_tcp_if_include=eth0 \
                        OMPI_MCA_plm_rsh_agent=$PWD/remote OMPI_MCA_routed=direct OMPI_MCA_rtc=^hwloc";
        let mpich =
            "HYDRA_LAUNCHER=ssh HYDRA_LAUNCHER_EXEC=$PWD/remote HYDRA_IFACE=eth0 UCX_TLS=self,tcp";
        let (launcher, hosts) = (mpirun(3), "10.77.0.1,10.77.0.2,10.77.0.3");
        self.line(&format!(
            "export {open_mpi} {mpich} VOUCHSAT_NETWORK_TIMEOUT=8\n\
             exec ./remote 1 {launcher} -host {hosts} --bind-to none $(which vouchsat) -t 1 {arguments}"
        ))
    }
}

impl Drop for Cluster {
    /// Whatever still runs in these namespaces was started by this test.
    fn drop(&mut self) {
        let remove = "for n in 1 2 3 switch; do ip netns pids $CLUSTER-$n | xargs -r kill -9; ip netns delete $CLUSTER-$n; done";
        self.0.run(&self.line(remove));
    }
}

#[test]
fn three_hosts_solve_together_and_end_when_one_is_cut_off() {
    let cluster = Cluster(Sandbox::new());
    let sandbox = &cluster.0;
    sandbox.write("remote", REMOTE_SHELL);
    let created = sandbox.run(&cluster.line(CREATE));
    if created.status != Some(0) {
        // Straight to the stream, so that the test runner does not swallow it.
        let reason =
            format!("skipped: network namespaces cannot be made here: {}", created.stderr.trim());
        return vouchsat_protocol::tool::complain(&reason);
    }

    let cnf = Cnf::pigeons(9);
    sandbox.write("data/f.cnf", cnf.dimacs());
    assert_ne!(sandbox.run(&cluster.line("./remote 2 cat data/f.cnf")).status, Some(0));
    let run = sandbox.run(&cluster.job("--proof p --json r.json data/f.cnf"));
    let certificate = run.assert_solves(&cnf, false).certificate();
    let report = sandbox.json("r.json");
    assert!(report["ranks"] == 3 && report["imported"] != 0, "{report}");
    sandbox
        .run(&format!("vouchsat-confirm data/f.cnf {certificate}"))
        .assert(0, "VERIFIED UNSATISFIABLE");
    sandbox.run("vouchsat-lrat data/f.cnf p").assert(0, "VERIFIED");

    sandbox.write("data/f.cnf", Cnf::pigeons(20).dimacs());
    let cut_off = |settings: &str| {
        let port = |state| {
            sandbox.run(&cluster.line(&format!("ip -n $CLUSTER-switch link set port3 {state}")))
        };
        port("up");
        let running = sandbox.start(&format!("export {settings}\n{}", cluster.job("data/f.cnf")));
        wait_until("all hosts search", || sandbox.processes("vouchsat-check").len() == 6);
        assert_eq!(port("down").status, Some(0));
        wait_until("the solver has ended on every host", || {
            ["vouchsat", "vouchsat-check", "vouchsat-parse"]
                .iter()
                .all(|name| sandbox.processes(name).is_empty())
        });
        running
    };
    // Open MPI's launcher waits for its lost daemon, unless its keep-alive has noticed the cut.
    if sandbox.run(&format!("{} --version", mpirun(1))).stdout.contains("Open MPI") {
        let run = cut_off("OMPI_MCA_oob_tcp_keepalive_{time,intvl,probes}=1").finish();
        assert!(run.status != Some(0) && !run.stdout.contains("SATISFIABLE"), "{run:#?}");
    }
    let running = cut_off("LC_ALL=C");
    wait_until("the cause is told", || running.stderr().contains("heard nothing from rank 2"));
    assert!(!running.stdout().contains("SATISFIABLE"));
}
