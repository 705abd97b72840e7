//! The one pair of credentials that signs requests.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;

use s3s::auth::{S3Auth, SecretKey};
use s3s::{S3Result, s3_error};

use crate::disk::random_name;

const ID_VARIABLE: &str = "VEIL_ACCESS_KEY_ID";
const SECRET_VARIABLE: &str = "VEIL_SECRET_ACCESS_KEY";
const FILE_NAME: &str = ".credentials";
const OWNER_ONLY: u32 = 0o600;

pub struct Credentials {
    id: String,
    secret: SecretKey,
}

impl Credentials {
    /// Takes them from the environment, else from the file in `dir`, which is made if missing.
    pub fn find_or_generate(dir: &Path) -> Result<Self, String> {
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        match (variable(ID_VARIABLE), variable(SECRET_VARIABLE)) {
            (Some(id), Some(secret)) => Ok(Self { id, secret: secret.into() }),
            (None, None) => Self::from_file(dir)
                .map_err(|error| format!("cannot use {}: {error}", dir.join(FILE_NAME).display())),
            _ => Err(format!("set both {ID_VARIABLE} and {SECRET_VARIABLE}, or neither")),
        }
    }

    fn from_file(dir: &Path) -> io::Result<Self> {
        // Two servers that start together must end up with the same pair.
        let folder = File::open(dir)?;
        folder.lock()?;
        let path = dir.join(FILE_NAME);
        if !path.try_exists()? {
            generate(&path)?;
            folder.sync_all()?;
        }
        // A copy or a restore may have widened the mode.
        if fs::metadata(&path)?.permissions().mode() & 0o077 != 0 {
            fs::set_permissions(&path, Permissions::from_mode(OWNER_ONLY))?;
        }
        let text = fs::read_to_string(&path)?;
        let field = |name: &str| {
            text.lines()
                .find_map(|line| line.trim().strip_prefix(name)?.strip_prefix('='))
                .filter(|value| !value.is_empty())
                .ok_or_else(|| {
                    let message = format!("no line {name}=...; delete the file to get a new pair");
                    io::Error::new(ErrorKind::InvalidData, message)
                })
        };
        Ok(Self { id: field(ID_VARIABLE)?.to_owned(), secret: field(SECRET_VARIABLE)?.into() })
    }
}

fn generate(path: &Path) -> io::Result<()> {
    let id = format!("VEIL{}", &random_name()?[..16].to_uppercase());
    let secret = random_name()? + &random_name()?;
    let draft = path.with_extension("new");
    let mut file =
        OpenOptions::new().write(true).create(true).truncate(true).mode(OWNER_ONLY).open(&draft)?;
    write!(file, "{ID_VARIABLE}={id}\n{SECRET_VARIABLE}={secret}\n")?;
    file.sync_all()?;
    fs::rename(draft, path)
}

#[async_trait::async_trait]
impl S3Auth for Credentials {
    async fn get_secret_key(&self, id: &str) -> S3Result<SecretKey> {
        if id == self.id {
            Ok(self.secret.clone())
        } else {
            Err(s3_error!(InvalidAccessKeyId, "This server has another access key id."))
        }
    }
}
