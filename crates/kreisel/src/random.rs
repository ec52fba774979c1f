//! Steele, Lea and Flood's generator. It is written out so that a seed gives the same numbers in every release.

pub(crate) struct SplitMix(pub u64);

impl SplitMix {
    /// From 0 up to 1, which is left out.
    pub fn share(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb), (31, 1)]
            .into_iter()
            .fold(self.0, |z, (shift, factor)| (z ^ (z >> shift)).wrapping_mul(factor));
        (mixed >> 11) as f64 / (1_u64 << 53) as f64
    }
}
