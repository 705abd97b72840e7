//! Starts the binary on a free port and a folder of its own.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

pub const ID: &str = "TESTID";
pub const SECRET: &str = "test-secret";
/// Long enough for a loaded machine. Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);
const BINARY: &str = env!("CARGO_BIN_EXE_veil-static-server");

/// A scratch folder that servers run in. They serve its subfolder `data`.
#[derive(Clone)]
pub struct Home(Arc<TempDir>);

impl Home {
    pub fn new() -> Self {
        Self(Arc::new(tempfile::tempdir().unwrap()))
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn write(&self, path: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    /// The command line of a server without credentials. `shell` runs first, to set limits.
    pub fn command(&self, shell: &str, flags: &[&str]) -> Command {
        let mut command = Command::new("/bin/sh");
        command.current_dir(self.0.path()).env_clear();
        command.args(["-ec", &format!("{shell}\nexec \"$@\""), "sh", BINARY, "--dir", "data"]);
        if !flags.contains(&"--listen") {
            command.args(["--listen", "127.0.0.1:0"]);
        }
        command.args(flags);
        command
    }

    pub fn start(&self, flags: &[&str]) -> Server {
        self.start_after("", flags)
    }

    pub fn start_after(&self, shell: &str, flags: &[&str]) -> Server {
        let credentials = [("VEIL_ACCESS_KEY_ID", ID), ("VEIL_SECRET_ACCESS_KEY", SECRET)];
        self.spawn(self.command(shell, flags).envs(credentials))
    }

    pub fn spawn(&self, command: &mut Command) -> Server {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::with_capacity(1, child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let Some(address) = line.trim_end().strip_prefix("listening on http://") else {
            panic!("no server: {line} {:?}", child.wait_with_output());
        };
        Server { address: address.to_owned(), home: self.clone(), child: Some(child) }
    }

    /// The sizes of the files that uploads have in the S3 bucket `veil`.
    pub fn drafts(&self) -> Vec<u64> {
        sizes_under(&self.path("data/veil/.uploads"))
    }
}

fn sizes_under(path: &Path) -> Vec<u64> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flatten().flat_map(|entry| sizes_under(&entry.path())).collect(),
        Err(_) => path.metadata().map(|file| file.len()).into_iter().collect(),
    }
}

/// Gets SIGKILL when dropped.
pub struct Server {
    pub address: String,
    pub home: Home,
    child: Option<Child>,
}

impl Server {
    pub fn start(flags: &[&str]) -> Self {
        Home::new().start(flags)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(self.child.as_ref().unwrap()), signal).unwrap();
    }

    /// Waits for its end. The output lacks the first line.
    pub fn wait(mut self) -> Output {
        self.child.take().unwrap().wait_with_output().unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            child.kill().unwrap();
            child.wait().unwrap();
        }
    }
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "the condition never held");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Bytes that show when a part of them is misplaced.
pub fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|index| (index % 251) as u8).collect()
}
