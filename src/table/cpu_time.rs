//! How much of a job's processor time more cores could not share.

use overspill_spill::{Engine, Section, process_cpu_time, thread_cpu_time};

/// The processor time of a job, the kernel's included.
#[derive(Clone, Debug)]
pub struct CpuTime {
    /// That of the whole process.
    pub seconds: f64,
    /// The name and the seconds of each part of that which only one thread can do at a time.
    pub serial: Vec<(&'static str, f64)>,
}

impl CpuTime {
    /// The time so far, if `engine` counts it. Call it on the thread that runs the job. That sleeps
    /// during each stage, so its own time is what lies between them.
    pub(super) fn of(engine: &Engine) -> Option<CpuTime> {
        let times = Section::ALL.map(|(section, name)| (name, engine.serial_times().of(section)));
        let times = times.into_iter().chain([("between_stages", thread_cpu_time())]);
        let serial =
            times.map(|(name, time)| Some((name, time?.as_secs_f64()))).collect::<Option<_>>()?;
        Some(CpuTime { seconds: process_cpu_time()?.as_secs_f64(), serial })
    }
}
