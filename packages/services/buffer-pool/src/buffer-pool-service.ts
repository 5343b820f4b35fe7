import { BLOCKS_PER_SEGMENT, forkPath, isMarkedDamaged, PAGE_SIZE, pageOver } from '@quintet/format';
import {
  type Answer,
  type BlockRange,
  BufferPoolCounters,
  BufferPoolServiceDefinition,
  endpointFor,
  LogCache,
  MAX_PAGES_PER_READ,
  NO_BYTES,
  type PageAccess,
  Role,
  RpcError,
  type RunningService,
  serveBatches,
  type ServiceHost,
  Status,
  toForkAddress,
  zeroCounters,
} from '@quintet/rpc';
import type { BlockNumber } from '@quintet/runtime';
import { RelationReplayer } from './relation-replayer.ts';

const MAX_BUFFERS_PER_LIST = 16384;

/** The buffer pool replays records as they arrive, before their fsync. Storage's gate makes that safe. */
export async function startBufferPool(host: ServiceHost): Promise<RunningService> {
  const [startedMs, counters] = [host.clock.wallMs(), zeroCounters(BufferPoolCounters)];
  const cache = new LogCache(host, Role.ROLE_BUFFER_POOL, (generation) => new RelationReplayer(generation, counters));
  const endpoint = endpointFor(BufferPoolServiceDefinition, {
    access: (sender) =>
      serveBatches(host.clock, sender, (request: PageAccess) =>
        cache.at(request.position, async (replayer) => {
          const { pages = NO_BYTES, blocks = 0 } = await access(replayer, request);
          const { incarnation, follower } = replayer.generation;
          return { pages, blocks, incarnation, asOfLsn: follower.reachLsn };
        }),
      ),
    flushPages: ({ redo }) => cache.at(redo, (replayer) => replayer.flush()),
    listBuffers: ({ position, first, count }) =>
      cache.at(position, ({ buffers }) => ({
        buffers: buffers.describe(first, Math.min(count, MAX_BUFFERS_PER_LIST)),
        clockHand: buffers.clockHand,
      })),
    getBufferPoolStatistics: async () => ({
      startedMs,
      counters: { ...counters },
      replayedLsn: cache.present?.follower.replayed.level ?? 0,
      frames: host.settings.get('shared_buffers'),
      ...(cache.present?.cache.buffers.occupancy() ?? { usedFrames: 0, dirtyFrames: 0 }),
    }),
  });
  return { endpoint, stop: async () => cache.stop() };
}

async function access(replayer: RelationReplayer, { action, position }: PageAccess): Promise<Answer> {
  if (!action) return {};
  const { $case, value } = action;
  switch ($case) {
    case 'getPages':
      return { pages: await getPages(replayer, value) };
    case 'getSize':
      return { blocks: await replayer.buffers.size(toForkAddress(value)) };
    case 'putUnlogged': {
      if (value.pages.length !== PAGE_SIZE) throw new RpcError(Status.invalidArgument, 'exactly one page is expected');
      const address = { ...toForkAddress(value.fork), block: value.first as BlockNumber };
      await replayer.putUnlogged(address, value.pages, position!.lsn);
      return {};
    }
  }
}

async function getPages(replayer: RelationReplayer, { fork, first, count }: BlockRange): Promise<Buffer> {
  const address = toForkAddress(fork);
  const pages = await replayer.buffers.read(address, first, Math.max(1, Math.min(count, MAX_PAGES_PER_READ)));
  let length = 0;
  while (length < pages.length && !isMarkedDamaged(pageOver(pages.subarray(length)))) length += PAGE_SIZE;
  if (length > 0) return pages.subarray(0, length);
  const path = forkPath(address.node, address.fork, Math.floor(first / BLOCKS_PER_SEGMENT));
  throw new RpcError(Status.dataLoss, `invalid page in block ${first} of relation ${path}`);
}
