/** Puts the engine together on top of the other four services. */
import { Storage } from '@quintet/access';
import { loadParser } from '@quintet/analyzer';
import { type Cluster, type PromotionLimits, TransactionManager } from '@quintet/concurrency';
import type { Clock, FileSystem, Logger, ServerSettings } from '@quintet/runtime';
import { Neighbourhood } from './activity/session-activity.ts';
import { openCatalog } from './ddl/open-catalog.ts';
import type { Engine } from './engine-api.ts';
import { StatementCache } from './queries/statement-cache.ts';
import { ClientSession } from './session/client-session.ts';
import { readTimeZone } from './settings/time-zone-setting.ts';

export interface EngineOptions {
  readonly cluster: Cluster;
  readonly clock: Clock;
  /** For temporary tables, and for work that outgrows its memory. */
  readonly files: FileSystem;
  readonly logger: Logger;
  readonly settings: ServerSettings;
}

export async function openEngine({ cluster, clock, files, logger, settings }: EngineOptions): Promise<Engine> {
  // An unknown zone stops the server here, rather than each connection later.
  readTimeZone(settings.get('TimeZone'));
  const [transactions] = await Promise.all([TransactionManager.open(cluster, clock), loadParser()]);
  transactions.serializable.locks.limits = promotionLimits(settings);
  const storage = new Storage({
    transactions,
    files,
    cachePages: settings.get('frontend_buffers'),
    fullPageWrites: settings.get('full_page_writes'),
    consistencyChecking: settings.get('wal_consistency_checking') !== '',
  });
  const shared = {
    cluster,
    storage,
    clock,
    settings,
    logger,
    neighbourhood: new Neighbourhood(),
    store: await openCatalog(storage, clock),
    statements: new StatementCache(),
  };
  let lastPid = 0;
  return {
    connect: async (parameters, client, link) => new ClientSession(shared, ++lastPid, parameters, client, link),
    flushUnloggedPages: () => storage.flushUnlogged(),
    get nextXid() {
      return transactions.nextXid;
    },
    close: () => storage.close(),
  };
}

function promotionLimits(settings: ServerSettings): PromotionLimits {
  const perRelation = settings.get('max_pred_locks_per_relation');
  const share = Math.floor(settings.get('max_pred_locks_per_transaction') / -perRelation) - 1;
  return { perPage: settings.get('max_pred_locks_per_page'), perRelation: perRelation < 0 ? share : perRelation };
}
