import { type Engine, type ExtensionModule, openEngine } from '@quintet/commands';
import type { CheckpointCounts, RunningSet } from '@quintet/concurrency';
import type { RunningService, ServiceHost } from '@quintet/rpc';
import { Lifetime, SqlError } from '@quintet/runtime';
import { Gate } from './access/gate.ts';
import { ClusterLinks } from './links/cluster-links.ts';
import { Reader } from './replay/reader.ts';
import { Recovery } from './replay/recovery.ts';
import { Sessions } from './sessions.ts';
import { sqlEndpoint } from './sql-api/sql-service.ts';
import { receptionFor } from './wire/handshake.ts';
import { type Bind, bindTcp } from './wire/listener.ts';

/** Where a frontend stands, and what it has done since it started. */
export interface FrontendStatistics {
  /** One that is `recovering` leads the replay of a standby or a backup. */
  readonly role: 'writer' | 'reader' | 'recovering';
  /** How far it has written the log, or else replayed it. */
  readonly lsn: number;
  readonly sessions: number;
  readonly maxSessions: number;
  readonly checkpoints: CheckpointCounts;
  /** It adds up the counts of every relation. `pg_stat_reset` takes a database's back to zero. */
  readonly databases: Engine['countsByDatabase'];
}

export interface RunningFrontend extends RunningService {
  /** The port of PostgreSQL's protocol. */
  readonly port: number;
  /** It waits for nothing. */
  statistics(): FrontendStatistics;
  /** Refuses new clients, and resolves once the present ones have left. */
  drain(): Promise<void>;
  /** For a crash at a failpoint: resolves once the log is durable up to here. Nothing later will reach wal. */
  endLog(): Promise<void>;
  /** Calls `look` at an instant when a copy of the folder would lose nothing. New statements wait until then. */
  atRest<T>(look: () => T): Promise<T>;
  /** A reader deposes the writer, and this resolves once it is open for writes itself. Others have nothing to do. */
  takeOver(): Promise<void>;
}

/** As a reader, as the one that leads recovery, or as the writer. Each lets clients in when it can serve them. */
async function openAsBefits(cluster: ClusterLinks, sessions: Sessions, gate: Gate): Promise<Engine> {
  const { host, inspector } = cluster;
  const { clock, files, logger, settings } = host;
  const extensions = host.extensions as readonly ExtensionModule[] | undefined;
  const open = (replayFrom?: RunningSet, crashed = true): Promise<Engine> =>
    openEngine({
      cluster,
      inspector,
      crashed,
      replayFrom,
      lifetime: cluster.lifetime,
      clock,
      files,
      logger,
      settings,
      extensions,
      accessFiles: gate,
      workers: host.workers,
    });
  const admit = (engine: Engine): Engine => {
    gate.checkExposure(engine.logins);
    sessions.open(engine, () => cluster.writer?.lease.lapse !== undefined);
    return engine;
  };

  const reading = host.reader && (await Reader.open(cluster, open));
  if (reading) return admit(reading);
  const { grant, control } = await cluster.beginTerm();
  if (grant.recovery) return Recovery.open(cluster, grant, control, { openEngine: open, admit });
  cluster.beginWriting(cluster.linkToWal(grant));
  const crashed = cluster.hasCrashed(control);
  const engine = await open(undefined, crashed);
  // A server that is going to refuse to start leaves `pg_control` as it was.
  gate.checkExposure(engine.logins);
  await cluster.startCheckpoints(engine, control, crashed);
  return admit(engine);
}

/**
 * The frontend listens first, so that a busy port is found before another frontend has been deposed, and so that a
 * client that comes during recovery waits for it. Its `stop` is PostgreSQL's fast shutdown.
 */
export async function startFrontend(host: ServiceHost, bind: Bind = bindTcp): Promise<RunningFrontend> {
  const lifetime = new Lifetime(host.clock);
  const sessions = new Sessions(host, lifetime);
  const gate = new Gate(host);
  const listener = await bind(host, receptionFor({ host, sessions, gate }));
  host.settings.onReload(lifetime, () => gate.reload());
  lifetime.onEnd(() => {
    listener.close();
    listener.dropConnections();
  });

  try {
    const cluster = new ClusterLinks(host, lifetime);
    host.stampLinesWith?.(() => (cluster.writer ?? cluster.follower?.log)?.insertLsn);
    const engine = await openAsBefits(cluster, sessions, gate);
    const stop = async (): Promise<void> => {
      listener.close();
      cluster.replication.standbys.close(
        new SqlError('admin_shutdown', 'terminating connection due to administrator command'),
      );
      await sessions.closeAll('but those that stream');
      await cluster.follower?.halt();
      await engine.close();
      await cluster.finishLog();
      await sessions.closeAll();
      await cluster.close();
      lifetime.end();
    };
    return {
      endpoint: sqlEndpoint(sessions, gate),
      port: listener.port,
      statistics: () => ({
        role: cluster.writer ? 'writer' : cluster.follower instanceof Reader ? 'reader' : 'recovering',
        lsn: cluster.wal.insertLsn,
        sessions: sessions.count,
        maxSessions: host.settings.get('max_connections'),
        checkpoints: cluster.checkpointLog.counters,
        databases: () => engine.countsByDatabase(),
      }),
      drain: () => sessions.drain(),
      endLog: async () => cluster.writer?.endLog(),
      atRest: (look) => cluster.atRest(engine, look),
      takeOver: async () => (cluster.follower instanceof Reader ? cluster.takeOver() : undefined),
      stop,
    };
  } catch (error) {
    lifetime.end();
    throw error;
  }
}
