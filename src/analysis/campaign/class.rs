//! What a fault can do in a campaign.

use crate::keyword::keywords;

keywords! {
    /// What a fault did in a [`campaign`](crate::campaign).
    pub enum CampaignClass("class") {
        /// A wrong output, and no alarm in time.
        DangerousUndetected = "dangerous-undetected",
        /// A wrong output, and an alarm.
        DangerousDetected = "dangerous-detected",
        /// An alarm, and no wrong output.
        AlarmOnly = "alarm-only",
        /// Neither, and no workload could show it: it has no path to an observed net or an alarm, or is proved harmless.
        Safe = "safe",
        /// Neither, but the state differs after the last edge.
        Latent = "latent",
        /// Neither, and the state is right after the last edge.
        Unobserved = "unobserved",
        /// Neither, and it can reach an alarm but no observed output. It may hide the next fault.
        MechanismUndetected = "mechanism-undetected",
        /// No wrong output, and a waiver declares it safe.
        Waived = "waived",
    }
}

impl CampaignClass {
    pub(crate) const ALL: [CampaignClass; 8] = [
        Self::DangerousUndetected,
        Self::DangerousDetected,
        Self::AlarmOnly,
        Self::Safe,
        Self::Latent,
        Self::Unobserved,
        Self::MechanismUndetected,
        Self::Waived,
    ];

    pub(crate) fn is_dangerous(self) -> bool {
        matches!(self, Self::DangerousUndetected | Self::DangerousDetected)
    }

    /// From the worst to the best.
    pub(crate) const BY_SEVERITY: [CampaignClass; 8] = [
        Self::DangerousUndetected,
        Self::DangerousDetected,
        Self::Latent,
        Self::MechanismUndetected,
        Self::Unobserved,
        Self::AlarmOnly,
        Self::Waived,
        Self::Safe,
    ];
}
