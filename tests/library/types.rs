//! Code that must compile as a user would write it, and the answers that Spark's guides give.

use overspill::prelude::*;
use overspill::{Result, rkyv};

use crate::{contexts, spilling};

#[test]
fn the_classic_pairs() -> Result<()> {
    for ctx in contexts() {
        let (a, b) = (ctx.parallelize([(1, 2), (3, 4), (3, 6)]), ctx.parallelize([(3, 9)]));
        assert_eq!(a.reduce_by_key(|x, y| x + y).collect()?, [(1, 2), (3, 10)]);
        assert_eq!(a.join(&b).collect()?, [(3, (4, 9)), (3, (6, 9))]);
        assert_eq!(
            a.left_outer_join(&b).collect()?,
            [(1, (2, None)), (3, (4, Some(9))), (3, (6, Some(9)))]
        );
        assert_eq!(a.subtract_by_key(&b).collect()?, [(1, 2)]);
        assert_eq!(
            format!("{:?}", a.cogroup(&b).collect()?),
            "[(1, ([2], [])), (3, ([4, 6], [9]))]"
        );
        assert_eq!(a.lookup(3)?, [4, 6]);
    }
    Ok(())
}

#[derive(Clone, Debug, PartialEq, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[rkyv(crate = rkyv)]
struct Place {
    city: String,
    height: f32,
}

overspill::key!(Place { height, city });
overspill::type_tag!(Place = "Place/1");

/// Nested types are values too, with no more bounds than these.
fn lists<K: Key + Value, V: Value>(pairs: &Dataset<(K, V)>) -> Dataset<(K, Vec<Option<V>>)> {
    pairs.group_by_key().map_values(|group| group.iter().map(Some).collect()).persist()
}

#[test]
fn a_struct_is_a_key_a_value_and_saved() -> Result<()> {
    let (ctx, folder) = (spilling(), tempfile::tempdir().unwrap());
    let place = |city: &str, height| Place { city: city.into(), height };
    let (low, high) = (place("서울", -0.0), place("Bern", 540.0));
    let pairs = ctx.parallelize([(high.clone(), 1u8), (low.clone(), 2), (place("서울", 0.0), 3)]);
    lists(&pairs).save_as_object_file(folder.path().join("places"))?;
    let saved = ctx.object_file::<(Place, Vec<Option<u8>>)>(folder.path().join("places"));
    assert_eq!(saved.lookup(&high)?, [[Some(1)]]);
    assert_eq!(saved.collect()?, [(low, vec![Some(2), Some(3)]), (high, vec![Some(1)])]);
    Ok(())
}

#[test]
fn groups_are_persisted_and_joined_as_in_spark() -> Result<()> {
    let links = spilling()
        .parallelize([(1, 2), (1, 3), (2, 1), (1, 2)])
        .distinct()
        .group_by_key()
        .persist();
    let shares = links.join(&links.map_values(|_| 1.0)).values().flat_map(|(targets, rank)| {
        let share = rank / targets.len() as f64;
        targets.into_iter().map(move |target| (target, share))
    });
    assert_eq!(shares.collect()?, [(2, 0.5), (3, 0.5), (1, 1.0)]);
    Ok(())
}

#[test]
#[cfg(target_pointer_width = "64")]
fn a_large_usize_survives_a_spill() -> Result<()> {
    let ctx = spilling();
    let pairs: Vec<_> = (0..2000usize).map(|n| (n << 33, vec![usize::MAX - n])).collect();
    assert!(
        ctx.parallelize(pairs.clone()).sort_by_key().collect()? == pairs && ctx.stats().runs > 0
    );
    Ok(())
}

#[test]
fn statistics_of_nothing_and_of_nan() -> Result<()> {
    let stats = |numbers: &[f64]| spilling().parallelize(numbers.to_vec()).stats();
    let (none, one, nan) = (stats(&[])?, stats(&[2.5])?, stats(&[1.0, f64::NAN])?);
    assert!(none.count == 0 && none.mean.is_nan() && none.stdev.is_nan() && none.min > none.max);
    assert!(one.variance == 0.0 && one.sample_variance.is_nan());
    assert!(nan.mean.is_nan() && nan.variance.is_nan() && nan.max == 1.0);
    Ok(())
}
