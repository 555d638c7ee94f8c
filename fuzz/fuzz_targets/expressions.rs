//! Expressions, lists and aggregates. The first line is the text, and the others are a row.

#![no_main]

use std::sync::Arc;

use overspill::formats::{Column, RowBuf, Schema};
use overspill::table::aggregate::{Aggregates, ExactPath, PendingRecords, Results};
use overspill::table::expr::{Expr, Program, bind_list, bind_sort_keys};
use overspill::value::Field;
use overspill_fuzz::ENGINE;
use overspill_spill::Combine;

const LONGEST_VALUE: usize = 1 << 16;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut lines = data.split(|&byte| byte == b'\n');
    let Some(Ok(text)) = lines.next().map(str::from_utf8) else { return };
    let mut row = RowBuf::default();
    for make in [Field::text, Field::text, Field::json] {
        row.push(make(lines.next().unwrap_or_default()));
    }
    row.end_row(false);
    let (batch, row) = (row.batch(), row.row());
    let column = |name| Column { typed: name == "j", ..Column::new(name, Arc::default()) };
    let schema = || Schema::fixed(["a", "b", "j"].map(column).into());

    let items = bind_list(text, &mut schema()).into_iter().flatten().map(|item| item.expr);
    for mut expr in items.chain(Expr::bind(text, &mut schema())) {
        expr.limit_len(LONGEST_VALUE);
        // The second evaluation meets the buffers that the first one left.
        let mut value = || expr.eval(&row).map(|field| (field.bytes.to_vec(), field.kind)).ok();
        assert_eq!(value(), value());
        let mut program = Program::default();
        let (truth, number) = (program.add_condition(&expr), program.add_calculation(&expr));
        program.run(&batch);
        let sure = |node| Some(program.values(node)[0]).filter(|it| !it.is_odd());
        let tested = expr.test(&row);
        if let Some(truth) = truth.and_then(sure) {
            assert_eq!(tested.unwrap(), truth.units() == 1);
        }
        if let Some(number) = number.and_then(sure).filter(|it| it.is_number()) {
            let mut written = Vec::new();
            number.write(b'.', &mut written);
            assert_eq!(expr.eval(&row).unwrap().bytes, written);
        }
    }
    let _ = bind_sort_keys(text, &mut schema());

    let Ok((mut aggregates, _)) = Aggregates::bind(text, &mut schema()) else { return };
    aggregates.limit_len(LONGEST_VALUE);
    let mut records = PendingRecords::default();
    if ExactPath::new(&aggregates, 0).add_row((&row, Default::default()), &[], &mut records).is_ok()
    {
        let mut state = aggregates.empty_state();
        for (_, _, value) in records.iter().filter(|(_, suffix, _)| suffix.is_empty()) {
            aggregates.combiner().combine(&std::mem::take(&mut state), value, &mut state).unwrap();
        }
        let mut values: Vec<_> =
            records.iter().filter(|(_, suffix, _)| !suffix.is_empty()).collect();
        values.sort();
        let mut results = Results::new(&aggregates, &ENGINE, ENGINE.budget()).unwrap();
        results.open(&state);
        values.into_iter().for_each(|(_, suffix, value)| results.add(suffix, value).unwrap());
        results.close(&state, &mut RowBuf::default()).unwrap();
    }
});
