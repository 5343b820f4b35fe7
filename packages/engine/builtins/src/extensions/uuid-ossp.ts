/** uuid-ossp: the UUIDs of RFC 4122, made from the time, from a name, or from chance. */
import { createHash, randomBytes, randomUUID } from 'node:crypto';
import type { ExtensionFunction, ExtensionModule } from './interface/module.ts';

/** Version 1 counts ticks of 100 ns from 15 October 1582. */
const TICKS_BEFORE_1970 = 122_192_928_000_000_000n;
const TICKS_PER_MILLISECOND = 10_000n;

const CONSTANTS = {
  uuid_nil: '00000000-0000-0000-0000-000000000000',
  uuid_ns_dns: '6ba7b810-9dad-11d1-80b4-00c04fd430c8',
  uuid_ns_url: '6ba7b811-9dad-11d1-80b4-00c04fd430c8',
  uuid_ns_oid: '6ba7b812-9dad-11d1-80b4-00c04fd430c8',
  uuid_ns_x500: '6ba7b814-9dad-11d1-80b4-00c04fd430c8',
};

function uuidOf(version: number, bytes: Buffer): string {
  bytes[6] = (bytes[6]! & 0x0f) | (version << 4);
  bytes[8] = (bytes[8]! & 0x3f) | 0x80;
  return bytes.toString('hex', 0, 16).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function fromName(version: number, hash: string): ExtensionFunction {
  return {
    signature: `uuid_generate_v${version}(namespace uuid, name text)`,
    returns: 'uuid',
    volatility: 'immutable',
    body: (namespace: string, name: string) =>
      uuidOf(version, createHash(hash).update(namespace.replaceAll('-', ''), 'hex').update(name).digest()),
  };
}

/** A clock sequence and a node's address, which the multicast bit marks as no network card's. */
function randomNode(): Buffer {
  const node = randomBytes(8);
  node[2]! |= 0x03;
  return node;
}

let lastTick = 0n;
let ownNode: Buffer | undefined;

function fromTime(node: Buffer): string {
  const now = TICKS_BEFORE_1970 + BigInt(Date.now()) * TICKS_PER_MILLISECOND;
  lastTick = now > lastTick ? now : lastTick + 1n;
  const time = Buffer.alloc(8);
  time.writeBigUInt64BE(lastTick);
  // The low part of the time comes first.
  return uuidOf(1, Buffer.concat([time.subarray(4), time.subarray(2, 4), time.subarray(0, 2), node]));
}

export const UUID_OSSP: ExtensionModule = {
  name: 'uuid-ossp',
  version: '1.1',
  comment: 'make UUIDs of versions 1, 3, 4 and 5',
  functions: [
    ...Object.entries(CONSTANTS).map(([name, uuid]): ExtensionFunction => ({
      signature: `${name}()`,
      returns: 'uuid',
      volatility: 'immutable',
      body: () => uuid,
    })),
    { signature: 'uuid_generate_v1()', returns: 'uuid', body: () => fromTime((ownNode ??= randomNode())) },
    { signature: 'uuid_generate_v1mc()', returns: 'uuid', body: () => fromTime(randomNode()) },
    fromName(3, 'md5'),
    { signature: 'uuid_generate_v4()', returns: 'uuid', body: () => randomUUID() },
    fromName(5, 'sha1'),
  ],
};
