//! Makes one call on one of the command's stores, so that the conformance suite in `tests/stores`
//! can drive them too. The call is JSON on standard input, and the answer JSON on standard output.

use clap::Parser;
use serde::Deserialize;
use serde_json::{Value, json};
use veil_cli::args::Access;
use veil_cli::store::{Purpose, locate};
use veil_core::Result;
use veil_core::host::{Condition, Read, Written};

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    access: Access,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
enum Call {
    Get { name: String, range: Option<(u64, u64)>, max_bytes: u64, fresh: bool },
    Put { name: String, bytes: Vec<u8>, if_absent: bool, if_version: Option<String> },
    List,
    Delete(Vec<String>),
}

async fn answer(access: &Access, call: Call) -> Result<Value> {
    let store = locate(access, Purpose::Read)?.store;
    Ok(match call {
        Call::Get { name, range, max_bytes, fresh } => {
            let read = Read { range: range.map(|(start, end)| start..end), max_bytes, fresh };
            json!(store.get(&name, read).await?.map(|object| (object.bytes, object.version)))
        }
        Call::Put { name, bytes, if_absent, if_version } => {
            let unversioned = if if_absent { Condition::Absent } else { Condition::Always };
            let condition = if_version.map_or(unversioned, Condition::Version);
            match store.put(&name, bytes, condition).await? {
                Written::Yes { version } => json!({ "written": true, "version": version }),
                Written::No => json!({ "written": false }),
            }
        }
        Call::List => (store.list().await?.into_iter())
            .map(|object| json!({ "name": object.name, "bytes": object.bytes, "modified": object.modified }))
            .collect(),
        Call::Delete(names) => json!(store.delete(&names).await?),
    })
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let access = Arguments::parse().access;
    let call = serde_json::from_reader(std::io::stdin().lock())?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    match runtime.block_on(answer(&access, call)) {
        Ok(answer) => println!("{}", json!({ "answer": answer })),
        Err(error) => {
            println!(
                "{}",
                json!({ "code": error.code.name(), "message": error.message, "inDoubt": error.is_in_doubt() })
            )
        }
    }
    Ok(())
}
