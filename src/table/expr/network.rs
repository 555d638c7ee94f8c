//! Ranges of IP addresses, in CIDR notation.

use std::net::IpAddr;

/// The addresses that start with the same bits. An IPv4 address is held in its IPv6-mapped form.
#[derive(Clone, Copy, Debug)]
pub(super) struct Network {
    bits: u128,
    mask: u128,
}

/// Reads an IPv4 or IPv6 address, as the bits that [`Network::contains`] takes.
pub(super) fn address(text: &[u8]) -> Option<u128> {
    Some(match str::from_utf8(text.trim_ascii()).ok()?.parse().ok()? {
        IpAddr::V4(address) => address.to_ipv6_mapped().to_bits(),
        IpAddr::V6(address) => address.to_bits(),
    })
}

impl Network {
    /// Reads `10.0.0.0/8` or `2001:db8::/32`. An address alone is a network of one.
    pub fn parse(text: &str) -> Option<Network> {
        let width: u32 = if text.contains(':') { 128 } else { 32 };
        let (start, prefix) = match text.split_once('/') {
            Some((start, prefix)) => (start, prefix.parse().ok()?),
            None => (text, width),
        };
        let mask = u128::MAX.checked_shl(width.checked_sub(prefix)?).unwrap_or(0);
        Some(Network { bits: address(start.as_bytes())? & mask, mask })
    }

    /// An IPv6 network has no IPv4 address in it just because it spans the mapped ones, as `::/0` does.
    pub fn contains(self, address: u128) -> bool {
        let is_ipv4 = |bits: u128| bits >> 32 == 0xffff;
        address & self.mask == self.bits && is_ipv4(address) == is_ipv4(self.bits)
    }
}
