//! Reads and parses the input file on a thread of its own, while the caller takes its rows.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::mpsc::{SyncSender, sync_channel};

use veil_core::error::Message;
use veil_core::input::{Options, Reader};
use veil_core::table::Rows;
use veil_core::{Error, Result};

use crate::args::Input;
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
    rows: Rows,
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
        let Input { format, delimiter, encoding, no_header, skip_lines, ragged, .. } = *self.input;
        let mut reader = Reader::new(Options {
            format,
            delimiter,
            encoding,
            no_header,
            skip_lines,
            ragged,
            expected_columns,
            ..Options::default()
        })?;
        if let Some(id) = &self.id {
            reader = reader.with_id(id);
        }
        let (sender, batches) = sync_channel(BATCHES_AHEAD);
        let name = self.name.to_owned();
        let parsing = std::thread::spawn(move || parse(self.source, &name, reader, &sender));
        for Batch { rows, bytes_read } in batches {
            terminal::progress("Reading", bytes_read, self.size);
            take(rows).map_err(in_file(self.name))?;
        }
        let notes = parsing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        for note in &notes {
            terminal::warn(&format!("{}: {}", self.name.display(), wording::message(note)));
        }
        Ok(())
    }
}

/// Returns the reader's notes.
fn parse(
    mut source: impl Read,
    name: &Path,
    mut reader: Reader,
    batches: &SyncSender<Batch>,
) -> Result<Vec<Message>> {
    let mut chunk = vec![0; CHUNK_BYTES];
    let mut bytes_read = 0;
    loop {
        let length = match source.read(&mut chunk) {
            Ok(0) => break,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            outcome => outcome.map_err(failed(name))?,
        };
        bytes_read += length as u64;
        let rows = reader.push(&chunk[..length]).map_err(in_file(name))?;
        if batches.send(Batch { rows, bytes_read }).is_err() {
            return Ok(Vec::new());
        }
    }
    let (rows, notes) = reader.finish_with_messages().map_err(in_file(name))?;
    batches.send(Batch { rows, bytes_read }).ok();
    Ok(notes)
}

fn in_file(name: &Path) -> impl Fn(Error) -> Error {
    move |error| error.preceded_by(format!("{}: ", name.display()))
}
