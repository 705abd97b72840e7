//! Unpacks gzip as it comes.

use std::io::Write;

use flate2::write::MultiGzDecoder;

use crate::Result;
use crate::error::damaged;
use crate::stage::{Contents, Context};

/// The limit is checked after each step, which expands to 1 MiB at most.
const STEP_BYTES: usize = 1 << 10;

pub struct Gunzip {
    is_outermost: bool,
    decoder: MultiGzDecoder<Vec<u8>>,
    /// Less than a step. Whole steps make the outcome independent of the chunks.
    held: Vec<u8>,
    expanded_bytes: u64,
    contents: Contents,
}

impl Gunzip {
    pub fn new(depth: usize, context: &Context) -> Self {
        Self {
            is_outermost: depth == 0,
            decoder: MultiGzDecoder::new(Vec::new()),
            held: Vec::new(),
            expanded_bytes: 0,
            contents: Contents::new(depth, context),
        }
    }

    pub fn push(&mut self, chunk: &[u8], is_last: bool, context: &mut Context) -> Result<()> {
        let mut packed = std::mem::take(&mut self.held);
        packed.extend_from_slice(chunk);
        let (steps, rest) = packed.as_chunks::<STEP_BYTES>();
        for step in steps {
            self.expand(step, false, context)?;
        }
        if is_last {
            return self.expand(rest, true, context);
        }
        self.held = rest.to_vec();
        Ok(())
    }

    fn expand(&mut self, step: &[u8], is_last: bool, context: &mut Context) -> Result<()> {
        if self.is_outermost {
            context.output.is_withheld = false;
            context.allowance.earn(step.len());
        }
        let written = self.decoder.write_all(step);
        let ended = written.and_then(|()| if is_last { self.decoder.try_finish() } else { Ok(()) });
        ended.map_err(|_| damaged("gzip file"))?;
        let expanded = self.decoder.get_mut();
        self.expanded_bytes += expanded.len() as u64;
        context.allowance.check_streamed(self.expanded_bytes)?;
        self.contents.push(expanded, is_last, context)?;
        let is_suspicious = context.allowance.is_suspicious(self.expanded_bytes);
        context.output.is_withheld |= is_suspicious && !is_last;
        expanded.clear();
        Ok(())
    }
}
