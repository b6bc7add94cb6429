//! Giving a file new contents, so that a failure or a kill leaves the old ones or the new.

use std::fs::{self, File, Metadata};
use std::hash::BuildHasher;
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

/// A new file takes the old one's place, wherever it can stand in for that unnoticed.
pub fn replace(target: &Path, bytes: &[u8]) -> io::Result<()> {
    // A link stays a link: it is the file behind it that is replaced.
    let target =
        &fs::canonicalize(target).ok().filter(|file| file.is_file()).unwrap_or_else(|| target.into());
    let old = fs::symlink_metadata(target).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(target, bytes);
    }
    let is_plain =
        old.as_ref().is_none_or(|old| old.nlink() == 1 && File::options().write(true).open(target).is_ok());
    let Some(mut draft) = is_plain.then(|| Draft::beside(target).ok()).flatten() else {
        return overwrite(target, bytes);
    };
    if let Some(old) = old {
        let owner = |metadata: &Metadata| (metadata.uid(), metadata.gid());
        if owner(&old) != owner(&draft.file.metadata()?) {
            return overwrite(target, bytes);
        }
        draft.file.set_permissions(old.permissions())?;
    }
    draft.file.write_all(bytes)?;
    draft.install(target, bytes)
}

/// For a file that must stay the same file. After a failure its bytes are put back, but a kill can mix them.
fn overwrite(target: &Path, bytes: &[u8]) -> io::Result<()> {
    let (Ok(old), Ok(file)) = (fs::read(target), File::options().write(true).open(target)) else {
        return fs::write(target, bytes);
    };
    // What needs more room goes first, since that is what fails.
    let shared = bytes.len().min(old.len());
    let written = file
        .write_all_at(&bytes[shared..], shared as u64)
        .and_then(|()| file.write_all_at(&bytes[..shared], 0));
    if written.is_err() {
        _ = (file.write_all_at(&old[..shared], 0), file.set_len(old.len() as u64));
    }
    written.and_then(|()| file.set_len(bytes.len() as u64))
}

/// Where the system allows, it has no name until it is whole, so that a kill leaves nothing behind.
struct Draft {
    file: File,
    path: PathBuf,
    is_named: bool,
}

impl Draft {
    fn beside(target: &Path) -> io::Result<Self> {
        // The name is short whatever the target's is, and the same each time, so a leftover is replaced.
        let hash = foldhash::fast::FixedState::default().hash_one(target.file_name());
        let path = target.with_file_name(format!(".{hash:016x}.part"));
        #[cfg(target_os = "linux")]
        {
            use std::os::unix::fs::OpenOptionsExt;
            let folder = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(".".as_ref());
            if let Ok(file) = File::options().write(true).custom_flags(libc::O_TMPFILE).open(folder) {
                return Ok(Self { file, path, is_named: false });
            }
        }
        Self::named(&path)
    }

    fn named(path: &Path) -> io::Result<Self> {
        let path = path.with_extension(format!("{}.part", std::process::id()));
        Ok(Self { file: File::create_new(&path)?, path, is_named: true })
    }

    fn install(mut self, target: &Path, bytes: &[u8]) -> io::Result<()> {
        if !self.is_named && !self.take_name() {
            let mut named = Self::named(&self.path)?;
            named.file.set_permissions(self.file.metadata()?.permissions())?;
            named.file.write_all(bytes)?;
            self = named;
        }
        match fs::rename(&self.path, target) {
            // Another writer of the same file has taken the name, and its draft replaces this one.
            Err(error)
                if error.kind() == io::ErrorKind::NotFound
                    && self.file.metadata()?.nlink() == 0
                    && target.exists() => {}
            outcome => outcome?,
        }
        self.is_named = false;
        Ok(())
    }

    fn take_name(&mut self) -> bool {
        use std::ffi::CString;
        use std::os::fd::AsRawFd;
        let names = [
            format!("/proc/self/fd/{}", self.file.as_raw_fd()).as_bytes(),
            self.path.as_os_str().as_encoded_bytes(),
        ]
        .map(CString::new);
        let [Ok(own), Ok(new)] = names else { return false };
        _ = fs::remove_file(&self.path);
        // SAFETY: both names end with a zero.
        self.is_named = unsafe {
            libc::linkat(libc::AT_FDCWD, own.as_ptr(), libc::AT_FDCWD, new.as_ptr(), libc::AT_SYMLINK_FOLLOW)
                == 0
        };
        self.is_named
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if self.is_named {
            _ = fs::remove_file(&self.path);
        }
    }
}
