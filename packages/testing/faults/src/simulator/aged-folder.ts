/**
 * A data folder whose log is about to run into its next segment. A seed writes far less than a segment's 16 MB, so
 * without this head start none would ever see a switch of files, or a recycling.
 */
import { ResourceManagerId, WAL_SEGMENT_SIZE } from '@quintet/format';
import { ClusterLinks } from '@quintet/frontend';
import { BACKING_SERVICES } from '@quintet/rpc';
import { INVALID_XID, Lifetime } from '@quintet/runtime';
import { type Backup, SimulatedCluster } from './cluster.ts';
import { World } from './world.ts';

/** PostgreSQL's record that does nothing. */
const NOOP = 0x20;
const FILLER = Buffer.alloc(32 * 1024);
const ROOM_LEFT_BYTES = 400 * 1024;

let made: Promise<Backup> | undefined;

/** It is the same every time, so it is made once. */
export function agedFolder(): Promise<Backup> {
  if (made) return made;
  const world = new World(0);
  return (made = world.run(age(new SimulatedCluster(world))));
}

async function age(cluster: SimulatedCluster): Promise<Backup> {
  await cluster.start(...BACKING_SERVICES);
  const { host, process } = cluster.spawn('frontend');
  const links = new ClusterLinks(host, new Lifetime(host.clock));
  links.beginWriting(links.linkToWal((await links.beginTerm()).grant));
  const { wal } = links;
  while (WAL_SEGMENT_SIZE - (wal.insertLsn % WAL_SEGMENT_SIZE) > ROOM_LEFT_BYTES) {
    wal.insert({ resourceManager: ResourceManagerId.xlog, info: NOOP, xid: INVALID_XID, blocks: [], main: FILLER });
  }
  await wal.flush(wal.insertLsn);
  await links.close();
  process.kill();

  await cluster.start('frontend');
  await cluster.stop('frontend', ...BACKING_SERVICES.toReversed());
  return cluster.backUp();
}
