//! Sample events, for a test-fire or a preview.

use hookline_domain::{
    event::{EventData, EventName},
    trigger::Trigger,
};

use super::EventTypes;
use crate::{Error, publishing::check_data};

impl EventTypes<'_> {
    /// An event's type and payload, with a trigger's own sample for whichever is not given.
    pub(crate) async fn sample(
        &self,
        trigger: &Trigger,
        name: Option<EventName>,
        data: Option<EventData>,
    ) -> Result<(EventName, EventData), Error> {
        let org = &trigger.tenant.org;
        let name = match (name, trigger.interests.first()) {
            (Some(name), _) => name,
            (None, Some(interest)) => self.sample_name(org, &interest.pattern).await?,
            (None, None) => {
                return Err(Error::invalid("event", "is required, since the trigger has none"));
            }
        };
        let data = match data {
            Some(data) => check_data("data", &data).map(|()| data)?,
            None => self.sample_data(org, &name).await?,
        };
        Ok((name, data))
    }
}
