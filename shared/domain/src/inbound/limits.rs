//! Limits on how much one provider's request can make Hookline hold in memory.

use super::Unparseable;

const MAX_ENTRIES: usize = 10_000;
const MAX_FORM_MIB: usize = 8;
const MAX_NOTICE_MIB: usize = 24;
const MIB: usize = 1024 * 1024;

/// Refuses a list, or a form, that is too long to be gone through.
pub(super) fn check_entries(what: &str, count: usize) -> Result<(), Unparseable> {
    require(count <= MAX_ENTRIES, || format!("{what} has over {MAX_ENTRIES} entries"))
}

/// Refuses a form that is too large once it is turned into JSON.
pub(super) fn check_form_bytes(bytes: usize) -> Result<(), Unparseable> {
    require(bytes <= MAX_FORM_MIB * MIB, || format!("the form is over {MAX_FORM_MIB} MiB as JSON"))
}

/// Refuses notices that are too large together.
pub(super) fn check_notice_bytes(bytes: usize) -> Result<(), Unparseable> {
    require(bytes <= MAX_NOTICE_MIB * MIB, || {
        format!("its notices come to over {MAX_NOTICE_MIB} MiB")
    })
}

fn require(is_within: bool, why: impl FnOnce() -> String) -> Result<(), Unparseable> {
    is_within.then_some(()).ok_or_else(|| Unparseable::too_large(why()))
}
