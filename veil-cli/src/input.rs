//! Reads and parses the input file on a thread of its own, while the caller takes its rows.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::mpsc::{SyncSender, sync_channel};

use veil_core::table::Rows;
use veil_core::{Code, Error, Result};

use crate::args::Input;
use crate::parsing::{Parsed, Parser};
use crate::{failed, terminal, wording};

const CHUNK_BYTES: usize = 256 << 10;
const BATCHES_AHEAD: usize = 4;

pub struct InputFile<'a> {
    input: &'a Input,
    source: Box<dyn Read + Send>,
    name: &'a Path,
    /// 0 for a pipe.
    size: u64,
    id: Option<String>,
}

struct Batch {
    parsed: Parsed,
    bytes_read: u64,
}

impl<'a> InputFile<'a> {
    /// Apart from `read`, so that a mistyped name is reported before a passphrase is asked for.
    pub fn open(input: &'a Input) -> Result<Self> {
        let name = input.path.as_path();
        if name.as_os_str() == "-" {
            return Ok(Self {
                input,
                source: Box::new(io::stdin()),
                name: Path::new("standard input"),
                size: 0,
                id: None,
            });
        }
        let file = File::open(name).map_err(failed(name))?;
        let size = file.metadata().map_err(failed(name))?.len();
        Ok(Self { input, source: Box::new(file), name, size, id: None })
    }

    /// The column in which every line must have a value of its own.
    pub fn with_id(self, id: Option<String>) -> Self {
        Self { id, ..self }
    }

    pub fn read(
        self,
        expected_columns: Vec<String>,
        mut take: impl FnMut(Rows) -> Result<()>,
    ) -> Result<()> {
        let parser = Parser::new(self.input, expected_columns, self.id.as_deref())?;
        let (sender, batches) = sync_channel(BATCHES_AHEAD);
        let name = self.name.to_owned();
        let parsing = std::thread::spawn(move || parse(self.source, &name, parser, &sender));
        for Batch { parsed, bytes_read } in batches {
            match parsed {
                Parsed::Rows(rows) => {
                    terminal::progress("Reading", bytes_read, self.size);
                    take(rows).map_err(in_file(self.name))?;
                }
                Parsed::Note(note) => {
                    let note = wording::message(&note);
                    terminal::warn(&format!("{}: {note}", self.name.display()));
                }
            }
        }
        parsing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

fn parse(
    mut source: impl Read,
    name: &Path,
    mut parser: Parser,
    batches: &SyncSender<Batch>,
) -> Result<()> {
    let send = |parsed, bytes_read| {
        let batch = Batch { parsed, bytes_read };
        batches.send(batch).map_err(|_| Code::Aborted.error("nobody takes the rows"))
    };
    let mut chunk = vec![0; CHUNK_BYTES];
    let mut bytes_read = 0;
    loop {
        let length = match source.read(&mut chunk) {
            Ok(0) => break,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            outcome => outcome.map_err(failed(name))?,
        };
        bytes_read += length as u64;
        let pushed = parser.push(&chunk[..length], &mut |parsed| send(parsed, bytes_read));
        pushed.map_err(in_file(name))?;
    }
    parser.finish(&mut |parsed| send(parsed, bytes_read)).map_err(in_file(name))
}

fn in_file(name: &Path) -> impl Fn(Error) -> Error {
    move |error| error.preceded_by(format!("{}: ", name.display()))
}
