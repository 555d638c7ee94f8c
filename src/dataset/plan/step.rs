//! The description of a plan, for `explain`.

use std::sync::Arc;

use super::Prerequisite;

/// A line of [`Dataset::explain`](crate::Dataset::explain).
pub(in crate::dataset) struct ExplainStep {
    label: String,
    inputs: Vec<Arc<ExplainStep>>,
    /// The task that this line stands for, if any. The task holds the description of its input, and
    /// drops it once it has run.
    task: Option<Arc<dyn Prerequisite>>,
}

impl ExplainStep {
    pub fn new<const N: usize>(
        label: impl Into<String>,
        inputs: [&Arc<ExplainStep>; N],
    ) -> Arc<ExplainStep> {
        Arc::new(ExplainStep {
            label: label.into(),
            inputs: inputs.map(Arc::clone).into(),
            task: None,
        })
    }

    pub fn of_task(label: impl Into<String>, task: Arc<dyn Prerequisite>) -> Arc<ExplainStep> {
        Arc::new(ExplainStep { label: label.into(), inputs: Vec::new(), task: Some(task) })
    }

    pub fn label(&self) -> &str {
        &self.label
    }

    /// Tasks are numbered, and the input of each is shown once.
    pub fn explain(self: &Arc<ExplainStep>) -> String {
        let (mut text, mut tasks) = (String::new(), Vec::new());
        let mut stack = vec![(0, self.clone())];
        while let Some((depth, step)) = stack.pop() {
            let mut inputs = step.inputs.clone();
            let note = step.task.as_ref().map_or_else(String::new, |task| {
                if let Some(seen) = tasks.iter().position(|seen| Arc::ptr_eq(seen, task)) {
                    return format!(" [#{} again]", seen + 1);
                }
                tasks.push(task.clone());
                inputs.extend(task.input());
                format!(" [#{}{}]", tasks.len(), if inputs.is_empty() { ", done" } else { "" })
            });
            text += &format!("{}{}{note}\n", "  ".repeat(depth), step.label);
            stack.extend(inputs.into_iter().rev().map(|input| (depth + 1, input)));
        }
        text
    }
}
