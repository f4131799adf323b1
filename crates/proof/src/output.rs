//! A file that appears whole or not at all.

use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

#[derive(Clone, Debug)]
pub struct Output {
    path: PathBuf,
    kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    File,
    /// A pipe or a device, which cannot be replaced and is written as it is.
    Stream,
    /// Whatever standard output is. Replacing that would lose the verdict.
    StandardOutput,
}

impl Output {
    /// Finds out, without changing anything, whether `path` can be written.
    pub fn prepare(path: &Path) -> io::Result<Self> {
        let is_stdout = |found: &Metadata| {
            fs::metadata("/dev/stdout")
                .is_ok_and(|out| (out.dev(), out.ino()) == (found.dev(), found.ino()))
        };
        let output = match fs::metadata(path) {
            Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(found) if is_stdout(&found) => {
                return Ok(Self { path: path.into(), kind: Kind::StandardOutput });
            }
            Ok(found) if !found.is_file() => {
                return Ok(Self { path: path.into(), kind: Kind::Stream });
            }
            Ok(_) => {
                OpenOptions::new().write(true).open(path)?;
                Self { path: fs::canonicalize(path)?, kind: Kind::File }
            }
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            Err(error) => {
                let is_folder = path.as_os_str().as_encoded_bytes().ends_with(b"/");
                let name = path.file_name().filter(|_| !is_folder).ok_or(error)?;
                let folder = fs::canonicalize(std::path::absolute(path)?.with_file_name(""))?;
                Self { path: folder.join(name), kind: Kind::File }
            }
        };
        output.draft().map(|_| output)
    }

    /// The file's path, with links resolved.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether writing this would replace the file at `other`.
    pub fn replaces(&self, other: &Path) -> bool {
        self.kind == Kind::File
            && (self.path == other || fs::canonicalize(other).is_ok_and(|o| o == self.path))
    }

    pub fn write(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        let mut draft = match self.kind {
            Kind::StandardOutput => {
                return fill(&mut io::stdout()).and_then(|()| io::stdout().flush());
            }
            Kind::Stream => return fill(&mut File::options().write(true).open(&self.path)?),
            Kind::File => self.draft()?,
        };
        fill(draft.as_file_mut())?;
        // NFS reports a full disk only when a descriptor is closed.
        nix::unistd::close(draft.as_file().try_clone()?)?;
        draft.persist(&self.path).map(drop).map_err(|failure| failure.error)
    }

    fn draft(&self) -> io::Result<NamedTempFile> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(".vouchsat-").permissions(Permissions::from_mode(0o666));
        builder.tempfile_in(self.path.with_file_name(""))
    }
}
