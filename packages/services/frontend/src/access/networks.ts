/** The addresses in `pg_hba.conf`. */
import { isIP } from 'node:net';
import { createRequire } from 'node:module';
import type dns from 'node:dns/promises';
import { networkInterfaces } from 'node:os';

/** An IPv4 or IPv6 address as a number. */
function numberOf(address: string): bigint {
  if (isIP(address) === 4) return address.split('.').reduce((sum, part) => (sum << 8n) + BigInt(part), 0n);
  const [head, tail = []] = canonical(address)
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const groups = [...head!, ...Array<string>(8 - head!.length - tail.length).fill('0'), ...tail];
  return BigInt(`0x${groups.map((group) => group.padStart(4, '0')).join('')}`);
}

function canonical(ipv6: string): string {
  return new URL(`http://[${ipv6.replace(/%.*/, '')}]`).hostname.slice(1, -1);
}

/** The mask that keeps the first `bits` of an address like this one, or undefined if it has not that many. */
export function maskFor(address: string, bits: number): string | undefined {
  const [count, width] = isIP(address) === 4 ? [4, 8] : [8, 16];
  if (bits > count * width) return undefined;
  const parts = Array.from({ length: count }, (_, index) => {
    const ones = Math.min(width, Math.max(0, bits - index * width));
    return 2 ** width - 2 ** (width - ones);
  });
  return count === 4 ? parts.join('.') : canonical(parts.map((part) => part.toString(16)).join(':'));
}

/** Without a mask, the network is one address. */
export function isInNetwork(client: string, address: string, netmask?: string): boolean {
  if (isIP(client) !== isIP(address)) return false;
  return ((numberOf(client) ^ numberOf(address)) & (netmask === undefined ? -1n : numberOf(netmask))) === 0n;
}

export function isLoopback(host: string): boolean {
  return host === 'localhost' || isInNetwork(host, '127.0.0.0', '255.0.0.0') || isInNetwork(host, '::1');
}

/** For a rule that has a keyword or a host name, and so no mask. */
export async function answersTo(client: string, name: string): Promise<boolean> {
  if (name === 'all') return true;
  if (name === 'samehost' || name === 'samenet') {
    return Object.values(networkInterfaces())
      .flatMap((addresses) => addresses ?? [])
      .some(({ address, netmask }) => isInNetwork(client, address, name === 'samenet' ? netmask : undefined));
  }
  const { lookup, lookupService } = createRequire(import.meta.url)('node:dns/promises') as typeof dns;
  try {
    const hostname = (await lookupService(client, 0)).hostname.toLowerCase();
    if (name.startsWith('.') ? !hostname.endsWith(name.toLowerCase()) : hostname !== name.toLowerCase()) return false;
    // The owner of an address can give it any name, so the owner of the name must agree.
    return (await lookup(hostname, { all: true })).some(({ address }) => isInNetwork(client, address));
  } catch {
    return false;
  }
}
