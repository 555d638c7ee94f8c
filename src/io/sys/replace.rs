//! What it takes to put a new file in the place of an old one.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

/// Fails if no rename could replace the `old` file in `folder`, though it can be written.
pub fn check_replaceable(old: &File, folder: &Path) -> io::Result<()> {
    let refusal = |why: &str| -> io::Result<()> {
        let advice = "so it cannot be replaced whole; redirect the output into it with >";
        Err(io::Error::other(format!("{why}, {advice}")))
    };
    #[cfg(target_os = "linux")]
    if let Ok(folder) = File::open(folder)
        && let (Some(own), Some(of_folder)) = (mount_of(old), mount_of(&folder))
        && own != of_folder
    {
        return refusal("it is a mount point");
    }
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        // SAFETY: the call takes no pointer, and cannot fail.
        let (user, folder) = (unsafe { libc::geteuid() }, folder.metadata()?);
        if !may_rename_over(user, old.metadata()?.uid(), (folder.uid(), folder.mode())) {
            return refusal("it is another user's file in a sticky folder");
        }
    }
    let _ = (old, folder, refusal);
    Ok(())
}

/// In a sticky folder, only root and the owners of the file and of the folder may.
#[cfg(unix)]
fn may_rename_over(user: u32, owner: u32, (folder_owner, folder_mode): (u32, u32)) -> bool {
    const STICKY: u32 = 0o1000;
    folder_mode & STICKY == 0 || [0, owner, folder_owner].contains(&user)
}

/// Gives `file` the permissions and the ACL of the `old` file at `path`, and its owner and group as
/// far as that is allowed. Nobody gets access who did not have it.
pub fn copy_access(path: &Path, old: &Metadata, file: &File) {
    #[cfg(unix)]
    let permissions = {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
        const GROUP: u32 = 0o070;
        let has_group = fchown(file, None, Some(old.gid())).is_ok();
        let has_acl = copy_acl(path, file).is_ok();
        // With an ACL, the bits of the group limit all of its entries. The members of another group
        // were just other users to the old file.
        let lost = if !has_acl {
            GROUP
        } else if !has_group {
            GROUP & !(old.mode() << 3)
        } else {
            0
        };
        let _ = fchown(file, Some(old.uid()), None);
        PermissionsExt::from_mode(old.mode() & !lost)
    };
    #[cfg(not(unix))]
    let (permissions, _) = (old.permissions(), path);
    // This fails only on file systems that have no permissions, so the error is ignored.
    let _ = file.set_permissions(permissions);
}

/// Gives `file` the ACL of `path`, in place of the one that it may have from its folder.
#[cfg(target_os = "linux")]
fn copy_acl(path: &Path, file: &File) -> io::Result<()> {
    use super::checked;
    const NAME: &std::ffi::CStr = c"system.posix_acl_access";
    const LONGEST: usize = 64 << 10;
    let has_none =
        |error: &io::Error| matches!(error.raw_os_error(), Some(libc::ENODATA | libc::ENOTSUP));
    let (path, descriptor) = (super::files::c_path(path)?, std::os::fd::AsRawFd::as_raw_fd(file));
    let mut acl = vec![0u8; LONGEST];
    // SAFETY: the strings end in NUL, the lengths are within the buffer, and `file` keeps the
    // descriptor open.
    let outcome = unsafe {
        match checked(
            libc::getxattr(path.as_ptr(), NAME.as_ptr(), acl.as_mut_ptr().cast(), LONGEST) as _,
        ) {
            Ok(len) => {
                return checked(libc::fsetxattr(
                    descriptor,
                    NAME.as_ptr(),
                    acl.as_ptr().cast(),
                    len as _,
                    0,
                ))
                .map(drop);
            }
            Err(error) if has_none(&error) => {
                checked(libc::fremovexattr(descriptor, NAME.as_ptr()))
            }
            failed => failed,
        }
    };
    outcome.map(drop).or_else(|error| if has_none(&error) { Ok(()) } else { Err(error) })
}

#[cfg(all(unix, not(target_os = "linux")))]
fn copy_acl(_: &Path, _: &File) -> io::Result<()> {
    Ok(())
}

/// The number of the mount that `file` is in.
#[cfg(target_os = "linux")]
fn mount_of(file: &File) -> Option<u64> {
    let descriptor = std::os::fd::AsRawFd::as_raw_fd(file);
    let info = std::fs::read_to_string(format!("/proc/self/fdinfo/{descriptor}")).ok()?;
    info.lines().find_map(|line| line.strip_prefix("mnt_id:"))?.trim().parse().ok()
}

#[cfg(test)]
#[cfg(target_os = "linux")]
mod tests {
    use std::ffi::CStr;

    use super::super::files::c_path;
    use super::*;

    const OWN: &CStr = c"system.posix_acl_access";
    const DEFAULT: &CStr = c"system.posix_acl_default";

    /// An ACL as Linux stores it, in which `user` may read and the file's group may not.
    fn acl_for(user: u32) -> Vec<u8> {
        let entries = [(1u16, 6u16, !0), (2, 4, user), (4, 0, !0), (16, 4, !0), (32, 0, !0)];
        let entry = |(tag, rights, id): (u16, u16, u32)| {
            [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat()
        };
        [2, 0, 0, 0].into_iter().chain(entries.into_iter().flat_map(entry)).collect()
    }

    fn set(path: &Path, name: &CStr, acl: &[u8]) {
        let path = c_path(path).unwrap();
        // SAFETY: the strings end in NUL, and the length is that of the slice.
        let result = unsafe {
            libc::setxattr(path.as_ptr(), name.as_ptr(), acl.as_ptr().cast(), acl.len(), 0)
        };
        assert_eq!(
            result,
            0,
            "the temporary folder must have ACLs: {}",
            io::Error::last_os_error()
        );
    }

    fn get(path: &Path) -> Option<Vec<u8>> {
        let (path, mut acl) = (c_path(path).unwrap(), [0u8; 256]);
        // SAFETY: the strings end in NUL, and the length is that of the array.
        let len = unsafe {
            libc::getxattr(path.as_ptr(), OWN.as_ptr(), acl.as_mut_ptr().cast(), acl.len())
        };
        Some(acl[..usize::try_from(len).ok()?].to_vec())
    }

    #[test]
    fn a_new_file_gets_the_acl_of_the_old_and_not_that_of_the_folder() {
        let folder = tempfile::tempdir().unwrap();
        let [with, without, new] = ["with", "without", "new"].map(|name| folder.path().join(name));
        [&with, &without].iter().for_each(|path| drop(File::create(path).unwrap()));
        set(&with, OWN, &acl_for(0));
        set(folder.path(), DEFAULT, &acl_for(0));
        for (old, acl) in [(&without, None), (&with, Some(acl_for(0)))] {
            copy_access(old, &old.metadata().unwrap(), &File::create(&new).unwrap());
            assert_eq!(get(&new), acl);
            assert_eq!(
                new.metadata().unwrap().permissions(),
                old.metadata().unwrap().permissions()
            );
        }
    }

    #[test]
    fn a_mount_point_and_a_strangers_file_in_a_sticky_folder_cannot_be_replaced() {
        let mounted = File::open("/proc").unwrap();
        let error = check_replaceable(&mounted, Path::new("/")).unwrap_err();
        assert!(error.to_string().contains("mount point"), "{error}");
        let allowed = [0, 5, 6, 7].map(|user| may_rename_over(user, 5, (6, 0o1777)));
        assert_eq!(allowed, [true, true, true, false]);
        assert!(may_rename_over(7, 5, (6, 0o777)));
    }
}
