use veil_core::scheme::{
    Layout, Map, Overlap, Placement, Ratio, Settings, Shape, Strategy, Totals, Volume, balanced,
    place, planner, throwaway_map,
};
use veil_core::{Code, Result};

#[test]
fn settings() -> Result<()> {
    let settings = Settings {
        qa: Some(Ratio::new("qa", 1.5)?),
        sa: Some(Ratio(2_000_000)),
        fanout: Some(3),
        placement: Some("greedy".parse()?),
        overlap: Some(Overlap { degree: 2, bytes: Some(64) }),
        layout: Some("packed".parse()?),
        max_lookup_bytes: Some(1 << 20),
    };
    settings.check()?;
    assert_eq!(settings.sa.unwrap().value(), 2.0);
    assert_eq!((settings.fanout(), settings.degree()), (3, 2));
    match settings.strategy() {
        Strategy::Greedy => {}
        Strategy::Balanced => panic!("greedy was asked for"),
    }
    match settings.layout.unwrap() {
        Layout::Packed => {}
        Layout::Files => panic!("packed was asked for"),
    }
    assert_eq!(Settings::NONE, Settings::default());
    assert_eq!(Settings::NONE.or(settings), settings);
    assert_eq!(Settings::NONE.strategy(), Strategy::default());
    assert_eq!(Ratio::new("qa", 0.5).unwrap_err().code, Code::BadInput);
    assert_eq!(Settings { fanout: Some(0), ..settings }.check().unwrap_err().code, Code::BadInput);
    Ok(())
}

#[test]
fn shapes() -> Result<()> {
    let volumes = [Volume::of_records(40), Volume { weight: 10, records: 2, header: 0 }];
    let totals = Totals::of(&volumes, 4);
    assert_eq!(totals, Totals { all: 50, largest: 40 });

    let shape = Shape::amplified(totals, Ratio::new("qa", 1.0)?, Ratio::new("sa", 2.0)?, 4, 0)?;
    assert_eq!(shape, Shape { fanout: 4, buckets: 10, bucket_size: 10, degree: 0, shared_size: 0 });

    let shape = shape.overlapping(2, 3);
    assert!(shape.is_valid());
    assert_eq!((shape.cells(), shape.cells_per_lookup(), shape.capacity()), (20, 12, 70));
    assert_eq!((shape.cell_size(0), shape.cell_size(10)), (4, 3));
    let cells: Vec<u32> = shape.cells_of(5).collect();
    assert_eq!(shape.cells_of_all(&[5]), cells);
    assert!(shape.sharers(cells[1]).contains(&5));

    let mut buckets = Vec::new();
    Map::new(&[1; 32]).buckets(b"key", &shape, &mut buckets);
    assert_eq!(buckets.len(), 4);
    assert!(buckets.is_sorted());
    Ok(())
}

#[test]
fn placements() -> Result<()> {
    let volumes: Vec<Volume> = (1..=100).map(Volume::of_records).collect();
    let shape = planner::choose(&volumes, &Settings::NONE, 24)?;
    let mut random = fastrand::Rng::with_seed(1);
    let buckets = throwaway_map(volumes.len(), &shape, &mut random);

    let mut free = vec![shape.bucket_size; shape.buckets as usize];
    let mut placements = vec![balanced::place(&volumes, buckets.clone(), 4, &mut free, u64::MAX)];
    for strategy in [Strategy::Balanced, Strategy::Greedy] {
        let (placed_in, placement) =
            place(&volumes, buckets.clone(), shape, strategy, None, u64::MAX, &mut random);
        assert_eq!(placed_in, shape);
        placements.push(placement);
    }
    for placement in placements {
        assert_eq!(placement.positions(1), 4..8);
        let stash_weight = placement.stash_weight();
        let Placement { width, cells, amounts, stashed } = placement;
        assert_eq!(cells.len(), width * stashed.len());
        assert_eq!(u64::from(amounts.iter().sum::<u32>()) + stash_weight, 5050);
    }
    Ok(())
}
