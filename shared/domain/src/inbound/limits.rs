//! Limits on how much one provider's request can make Hookline hold in memory.

use super::Unparseable;

const MAX_ENTRIES: usize = 10_000;
const MAX_NOTICE_MIB: usize = 24;

/// Refuses a list, or a form, that is too long to be gone through.
pub(super) fn check_entries(what: &str, count: usize) -> Result<(), Unparseable> {
    (count <= MAX_ENTRIES).then_some(()).ok_or_else(|| {
        Unparseable::too_large(format!(
            "{what} has over {MAX_ENTRIES} entries; send them in several requests"
        ))
    })
}

/// Refuses notices that are too large together.
pub(super) fn check_notice_bytes(bytes: usize) -> Result<(), Unparseable> {
    (bytes <= MAX_NOTICE_MIB * 1024 * 1024).then_some(()).ok_or_else(|| {
        Unparseable::too_large(format!(
            "its notices come to over {MAX_NOTICE_MIB} MiB; send them in several requests"
        ))
    })
}
