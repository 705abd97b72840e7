//! A path-style S3 server over a folder of plain files. It knows nothing of what they hold.

#![forbid(unsafe_code)]

#[cfg(not(unix))]
compile_error!("veil-static-server needs Linux, macOS or another Unix; on Windows, use WSL");

mod connections;
mod credentials;
mod disk;
mod download;
mod pace;
mod page;
mod routes;
mod s3;

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::{Parser, value_parser};
use tokio::net::TcpListener;

use crate::connections::Signals;
use crate::credentials::Credentials;
use crate::disk::Disk;
use crate::page::Page;
use crate::routes::Routes;

const SWEEP_INTERVAL: Duration = Duration::from_secs(3600);

/// Serves a folder as path-style S3: each folder in it is an S3 bucket, each file an object.
#[derive(Parser)]
#[command(
    version,
    after_help = "Listing and writing need requests signed with VEIL_ACCESS_KEY_ID and \
        VEIL_SECRET_ACCESS_KEY.\nIf those are not set, a pair is generated and kept in \
        DIR/.credentials."
)]
struct Options {
    /// The folder to serve; created if missing
    #[arg(long)]
    dir: PathBuf,
    /// Where to listen; port 0 takes any free port
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    listen: String,
    /// Also serve the web page in this folder at /
    #[arg(long, value_name = "DIR")]
    www: Option<PathBuf>,
    /// Require a signature for reading objects too
    #[arg(long)]
    private: bool,
    /// Refuse larger objects
    #[arg(long, value_name = "BYTES", default_value_t = 5 << 30)]
    max_object_bytes: u64,
    /// Drop a client that takes longer to send its headers or to move 16 KiB
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    #[arg(value_parser = value_parser!(u64).range(1..=86_400))]
    client_timeout: u64,
}

fn main() -> ExitCode {
    match run(Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            log(&message);
            ExitCode::FAILURE
        }
    }
}

fn run(options: Options) -> Result<(), String> {
    let runtime =
        tokio::runtime::Runtime::new().map_err(|error| format!("cannot start threads: {error}"))?;
    let outcome = runtime.block_on(serve(options));
    // A write that waits for another program's lock must not keep the process alive.
    runtime.shutdown_timeout(Duration::from_secs(1));
    outcome
}

async fn serve(options: Options) -> Result<(), String> {
    let signals = Signals::catch().map_err(|error| format!("cannot catch signals: {error}"))?;
    let listener = listen(&options.listen).await?;
    let address = listener.local_addr().map_err(|error| error.to_string())?;

    let disk = Disk::open(&options.dir).map_err(|error| unusable("--dir", &options.dir, error))?;
    let disk = Arc::new(disk);
    let page = options
        .www
        .map(|www| Page::open(&www, &options.dir).map_err(|error| unusable("--www", &www, error)))
        .transpose()?;
    let credentials = Credentials::find_or_generate(&options.dir)?;
    sweep(disk.clone()).await;
    tokio::spawn(keep_sweeping(disk.clone()));

    let settings = s3::Settings { private: options.private, max_bytes: options.max_object_bytes };
    let timeout = Duration::from_secs(options.client_timeout);
    let routes = Routes::new(disk, page, credentials, settings, timeout);

    // Nobody may be reading stdout, and that is no reason to stop.
    let _ = writeln!(std::io::stdout(), "listening on http://{address}");
    connections::serve(listener, routes, timeout, signals).await;
    Ok(())
}

async fn listen(address: &str) -> Result<TcpListener, String> {
    connections::bind(address).await.map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => format!(
            "{address} is already in use: stop the program that has it, or choose another port \
             with --listen (port 0 takes any free one)"
        ),
        _ => format!("cannot listen on {address}: {error} (--listen takes HOST:PORT)"),
    })
}

fn unusable(flag: &str, path: &Path, error: std::io::Error) -> String {
    format!("cannot use {flag} {}: {error}", path.display())
}

async fn sweep(disk: Arc<Disk>) {
    if let Ok(Err(error)) = tokio::task::spawn_blocking(move || disk.sweep()).await {
        log(&format!("cannot remove abandoned uploads: {error}"));
    }
}

async fn keep_sweeping(disk: Arc<Disk>) {
    loop {
        tokio::time::sleep(SWEEP_INTERVAL).await;
        sweep(disk.clone()).await;
    }
}

/// Unlike `eprintln!`, survives a closed stderr or a log on a full disk.
fn log(message: &str) {
    let _ = writeln!(std::io::stderr(), "veil-static-server: {message}");
}
