import { type ExtensionModule, openEngine } from '@quintet/commands';
import type { RunningService, ServiceHost } from '@quintet/rpc';
import { Lifetime } from '@quintet/runtime';
import { Gate } from './access/gate.ts';
import { ClusterLinks } from './links/cluster-links.ts';
import { Sessions } from './sessions.ts';
import { sqlEndpoint } from './sql-api/sql-service.ts';
import { receptionFor } from './wire/handshake.ts';
import { type Bind, bindTcp } from './wire/listener.ts';

export interface RunningFrontend extends RunningService {
  /** The port of PostgreSQL's protocol. */
  readonly port: number;
  /** Reads `pg_hba.conf` and the certificates again, by the present settings. If it throws, the old ones stay. */
  reloadAccess(): void;
  /** Refuses new clients, and resolves once the present ones have left. */
  drain(): Promise<void>;
  /** For a crash at a failpoint: resolves once the log is durable up to here. Nothing later will reach wal. */
  endLog(): Promise<void>;
  /** Calls `look` at an instant when a copy of the folder would lose nothing. New statements wait until then. */
  atRest<T>(look: () => T): Promise<T>;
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
  lifetime.onEnd(() => {
    listener.close();
    listener.dropConnections();
  });

  try {
    const cluster = await ClusterLinks.open(host, lifetime);
    const { clock, files, logger, settings } = host;
    const engine = await openEngine({
      cluster,
      inspector: cluster.inspector,
      crashed: cluster.crashed,
      clock,
      files,
      logger,
      settings,
      listAccessRules: () => gate.listRules(),
      extensions: host.extensions as readonly ExtensionModule[] | undefined,
    });
    gate.checkExposure(engine.logins);
    await cluster.startCheckpoints(engine);
    sessions.open(engine, cluster.wal.lease);

    const stop = async (): Promise<void> => {
      listener.close();
      await sessions.closeAll();
      await engine.close();
      await cluster.close();
      lifetime.end();
    };
    return {
      endpoint: sqlEndpoint(sessions, gate),
      reloadAccess: () => gate.reload(),
      port: listener.port,
      drain: () => sessions.drain(),
      endLog: () => cluster.wal.endLog(),
      atRest: (look) => cluster.atRest(engine, look),
      stop,
    };
  } catch (error) {
    lifetime.end();
    throw error;
  }
}
