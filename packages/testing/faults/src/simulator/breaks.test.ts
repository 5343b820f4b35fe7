/**
 * Who checks the checkers? Each test takes one safeguard away, from outside the services or by a setting that
 * PostgreSQL has too, and demands that some seed notices. With the safeguard back, that very seed must pass.
 */
import { SerializableTransaction } from '@quintet/concurrency';
import { hasStatus, type Peers, RpcError, type ServiceHost, Status } from '@quintet/rpc';
import { type OpenFile, sleep } from '@quintet/runtime';
import { expect, test, vi } from 'vitest';
import { type Overrides, simulate } from './simulation.ts';

const MAX_SEEDS = 40;
const LOSS = /was acknowledged, and is lost/;
const POWER_LOSSES: Overrides = { workloads: ['bank', 'maintenance'], faults: ['power loss'] };

async function expectCaught(conditions: Overrides, sabotage: Overrides, symptom: RegExp): Promise<void> {
  for (let seed = 1; seed <= MAX_SEEDS; seed++) {
    const settings = { ...conditions.settings, ...sabotage.settings };
    const { violations } = await simulate(seed, { ...conditions, ...sabotage, settings, topology: 'alone' });
    if (!violations.some((violation) => symptom.test(violation))) continue;
    vi.restoreAllMocks();
    expect((await simulate(seed, { ...conditions, topology: 'alone' })).violations).toEqual([]);
    return;
  }
  expect.fail(`${MAX_SEEDS} seeds noticed nothing`);
}

function withFsyncOf(paths: RegExp, sync: (file: OpenFile, host: ServiceHost) => Promise<void>) {
  return (host: ServiceHost): ServiceHost => {
    const { files } = host;
    const altered = (path: string, file: OpenFile) =>
      paths.test(path) ? { ...file, sync: () => sync(file, host) } : file;
    const open = (path: string) => files.open(path).then((file) => file && altered(path, file));
    return {
      ...host,
      files: { ...files, open, create: (path) => files.create(path).then((file) => altered(path, file)) },
    };
  };
}

const withoutFsyncOf = (paths: RegExp): Overrides => ({ tamper: withFsyncOf(paths, async () => {}) });

function withWal(host: ServiceHost, calls: Partial<Peers['wal']>): ServiceHost {
  return { ...host, peers: { ...host.peers, wal: { ...host.peers.wal, ...calls } } };
}

test('no write-ahead gate', () => {
  const withSlowLog = withFsyncOf(/^pg_wal/, (file, { clock }) => sleep(clock, 200).then(() => file.sync()));
  const waitDurable: Peers['wal']['waitDurable'] = async ({ position }) => ({ durableLsn: position!.lsn });
  return expectCaught(
    { workloads: ['batches'], faults: ['pause'], settings: { shared_buffers: '16' }, tamper: withSlowLog },
    { tamper: (host) => withWal(withSlowLog(host), { waitDurable }) },
    /is ahead of the durable log/,
  );
});

test('no fsync of the log', () =>
  expectCaught(POWER_LOSSES, withoutFsyncOf(/^pg_wal/), /log is damaged|is lost|is ahead of the durable log/));

test('no fsync of data files at a checkpoint', () =>
  expectCaught(POWER_LOSSES, withoutFsyncOf(/^base\//), /is lost|invalid page|does not exist/));

test('no full-page writes', () =>
  expectCaught(
    { ...POWER_LOSSES, workloads: ['batches', 'maintenance'], settings: { shared_buffers: '16' } },
    { settings: { full_page_writes: 'off' } },
    /invalid page/,
  ));

test('a commit acknowledged early', () =>
  expectCaught({ workloads: ['bank'], faults: ['crash'] }, { settings: { synchronous_commit: 'off' } }, LOSS));

test('no fencing', () => {
  let latestTerm = 0;
  // Every frontend's records pass for those of the latest, and no frontend hears that it has been deposed.
  const tamper = (host: ServiceHost): ServiceHost => {
    const { wal } = host.peers;
    const softened = (error?: RpcError) =>
      hasStatus(error, Status.fenced) ? new RpcError(Status.unavailable, '') : error;
    return withWal(host, {
      beginTerm: (request) => wal.beginTerm(request).then((grant) => ((latestTerm = grant.term), grant)),
      append(receiver) {
        const stream = wal.append({
          message: (reply) => receiver.message(reply),
          end: (error) => receiver.end(softened(error)),
        });
        return { ...stream, send: (request) => stream.send({ ...request, term: latestTerm }) };
      },
    });
  };
  return expectCaught({ workloads: ['list-append'], faults: ['replacement'] }, { tamper }, /is lost|missed a commit/);
});

test('no check for dangerous structures', () => {
  vi.spyOn(SerializableTransaction.prototype, 'lock').mockReturnValue();
  vi.spyOn(SerializableTransaction.prototype, 'checkOverlooked').mockReturnValue();
  return expectCaught(
    { workloads: ['list-append'], faults: ['pause'] },
    {},
    /at serializable, there is a dependency cycle/,
  );
});
