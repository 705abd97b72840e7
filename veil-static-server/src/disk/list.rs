//! Lists an S3 bucket in the byte order of its names, one page at a time.

use std::io;

use super::folder::{FileInfo, Folder, Kind, is_visible_path};
use super::{Disk, Result};

pub struct Query {
    pub prefix: String,
    /// Empty for none.
    pub delimiter: String,
    /// Only what sorts after this.
    pub after: String,
    pub limit: usize,
}

pub struct Listed {
    pub name: String,
    /// `None` for a common prefix.
    pub object: Option<FileInfo>,
}

impl Disk {
    /// Returns a page, and whether more follows.
    pub fn list(&self, bucket: &str, query: &Query) -> Result<(Vec<Listed>, bool)> {
        let mut walk = Walk { query, found: Vec::new() };
        walk.visit(&self.bucket(bucket)?, "")?;
        let more = walk.is_done() && query.limit > 0;
        walk.found.truncate(query.limit);
        Ok((walk.found, more))
    }
}

struct Walk<'a> {
    query: &'a Query,
    found: Vec<Listed>,
}

impl Walk<'_> {
    /// One more than a page shows that there is another.
    fn is_done(&self) -> bool {
        self.found.len() > self.query.limit
    }

    /// `path` is empty or ends in a slash.
    fn visit(&mut self, folder: &Folder, path: &str) -> io::Result<()> {
        // With its slash, a folder sorts where the names inside it do.
        let mut children: Vec<String> = folder
            .entries()?
            .into_iter()
            .filter(|(name, kind)| *kind != Kind::Other && is_visible_path(name))
            .map(|(name, kind)| [path, &name, if kind == Kind::Folder { "/" } else { "" }].concat())
            .filter(|child| self.is_in_range(child))
            .collect();
        children.sort_unstable();

        for child in children {
            if self.is_done() {
                break;
            }
            let common_prefix = self.common_prefix(&child);
            if common_prefix.is_some_and(|prefix| self.has_passed(prefix)) {
                continue;
            }
            let name = &child[path.len()..];
            if let Some(name) = name.strip_suffix('/') {
                if let Some(inner) = folder.folder(name)? {
                    self.visit(&inner, &child)?;
                }
            } else if let Some(prefix) = common_prefix {
                self.found.push(Listed { name: prefix.to_owned(), object: None });
            } else if let Some(info) = folder.info(name)?.filter(|info| info.kind == Kind::File) {
                self.found.push(Listed { name: child, object: Some(info) });
            }
        }
        Ok(())
    }

    /// Whether the file is, or the folder may hold, something that the query asks for.
    fn is_in_range(&self, child: &str) -> bool {
        let Query { prefix, after, .. } = self.query;
        let leads_to = |name: &str| child.ends_with('/') && name.starts_with(child);
        s3s::path::check_key(child)
            && (child.starts_with(prefix) || leads_to(prefix))
            && (child > after.as_str() || leads_to(after))
    }

    fn common_prefix<'n>(&self, name: &'n str) -> Option<&'n str> {
        let Query { prefix, delimiter, .. } = self.query;
        let rest = name.strip_prefix(prefix).filter(|_| !delimiter.is_empty())?;
        Some(&name[..prefix.len() + rest.find(delimiter)? + delimiter.len()])
    }

    fn has_passed(&self, common_prefix: &str) -> bool {
        common_prefix <= self.found.last().map_or(&self.query.after, |last| &last.name).as_str()
    }
}
