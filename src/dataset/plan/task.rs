//! Work that is done once, before the datasets that depend on it are read.

use std::sync::{Arc, Mutex, OnceLock};

use overspill_spill::lock;

use super::ExplainStep;
use crate::dataset::Dataset;
use crate::dataset::run::ActiveJob;
use crate::error::Result;

/// A [`Task`], whatever its result.
pub(in crate::dataset) trait Prerequisite: Send + Sync {
    /// The plan of its input, or `None` once it has run.
    fn input(&self) -> Option<Arc<ExplainStep>>;

    /// The tasks that this one depends on. The list is empty once it has run.
    fn earlier(&self) -> Vec<Arc<dyn Prerequisite>>;

    /// Runs the task. All tasks that it depends on must have run. If that fails, a later job can
    /// try again.
    fn run(&self, job: &ActiveJob<'_>) -> Result<()>;
}

/// Computes a result from a dataset, and then lets go of that dataset.
///
/// So a chain of shuffles frees each one's output as soon as the next has run, and a loop of a
/// hundred rounds holds only two of them at a time.
pub(in crate::dataset) struct Task<R> {
    recipe: Mutex<Option<Arc<Recipe<R>>>>,
    result: OnceLock<R>,
}

type Make<R> = dyn Fn(&ActiveJob<'_>) -> Result<R> + Send + Sync;

struct Recipe<R> {
    input: Arc<ExplainStep>,
    prerequisites: Vec<Arc<dyn Prerequisite>>,
    make: Box<Make<R>>,
}

impl<R> Task<R> {
    pub fn new<T: Send + 'static>(
        input: &Dataset<T>,
        make: impl Fn(&Dataset<T>, &ActiveJob<'_>) -> Result<R> + Send + Sync + 'static,
    ) -> Arc<Task<R>> {
        let input = input.clone();
        let recipe = Recipe {
            input: input.step.clone(),
            prerequisites: input.prerequisites(),
            make: Box::new(move |job| make(&input, job)),
        };
        Arc::new(Task { recipe: Mutex::new(Some(Arc::new(recipe))), result: OnceLock::new() })
    }

    /// The result, for a step whose segment lists this task as a prerequisite.
    pub fn result(&self) -> &R {
        self.result.get().expect("a job runs the prerequisites of a segment before it reads it")
    }
}

impl<R: Send + Sync> Prerequisite for Task<R> {
    fn input(&self) -> Option<Arc<ExplainStep>> {
        lock(&self.recipe).as_ref().map(|recipe| recipe.input.clone())
    }

    fn earlier(&self) -> Vec<Arc<dyn Prerequisite>> {
        lock(&self.recipe).as_ref().map(|recipe| recipe.prerequisites.clone()).unwrap_or_default()
    }

    fn run(&self, job: &ActiveJob<'_>) -> Result<()> {
        let Some(recipe) = lock(&self.recipe).clone() else { return Ok(()) };
        let result = (recipe.make)(job)?;
        self.result.get_or_init(|| result);
        *lock(&self.recipe) = None;
        Ok(())
    }
}

/// Takes a long chain of tasks apart in a loop, where nested drops would overflow the stack.
impl<R> Drop for Task<R> {
    fn drop(&mut self) {
        let Some(recipe) = lock(&self.recipe).take() else { return };
        let mut earlier = recipe.prerequisites.clone();
        drop(recipe);
        while let Some(task) = earlier.pop() {
            if Arc::strong_count(&task) == 1 {
                earlier.extend(task.earlier());
            }
        }
    }
}
