/** Puts the engine together on top of the other four services. */
import { WorkerPool } from '@quintet/executor';
import { Storage, type StorageOptions } from '@quintet/access';
import { loadParser } from '@quintet/analyzer';
import {
  type Cluster,
  type ClusterInspector,
  type PromotionLimits,
  type RunningSet,
  TransactionManager,
} from '@quintet/concurrency';
import { COMPRESSION_METHODS } from '@quintet/format';
import type { Clock, FileSystem, Lifetime, Logger, ServerSettings, WorkerSource } from '@quintet/runtime';
import { Neighbourhood } from './activity/session-activity.ts';
import type { Engine } from './engine-api.ts';
import type { ExtensionModule } from '@quintet/builtins';
import { loadExtensions } from './extensions/load-extensions.ts';
import { RunningEngine } from './running-engine.ts';
import type { AccessFiles } from './security/access-rules.ts';
import { readTimeZone } from './settings/time-zone-setting.ts';

export interface EngineOptions {
  readonly cluster: Cluster;
  readonly inspector: ClusterInspector;
  /** The last frontend did not shut down cleanly. */
  readonly crashed: boolean;
  /** Given if the engine is to replay the log, from the place that this describes. */
  readonly replayFrom?: RunningSet | undefined;
  readonly lifetime: Lifetime;
  readonly clock: Clock;
  /** For temporary tables, and for work that outgrows its memory. */
  readonly files: FileSystem;
  readonly logger: Logger;
  readonly settings: ServerSettings;
  /** For the views that show them. */
  readonly accessFiles?: AccessFiles;
  readonly workers?: WorkerSource | undefined;
  /** Besides those that `shared_preload_libraries` names. */
  readonly extensions?: readonly ExtensionModule[] | undefined;
}

export async function openEngine(options: EngineOptions): Promise<Engine> {
  const { cluster, inspector, replayFrom, clock, files, logger, settings } = options;
  // An unknown zone stops the server or the reload, rather than each connection later.
  settings.addCheck('TimeZone', readTimeZone);
  const extensions = await loadExtensions(settings, options.extensions);
  const [transactions] = await Promise.all([
    replayFrom ? TransactionManager.follow(cluster, clock, replayFrom) : TransactionManager.open(cluster, clock),
    loadParser(),
  ]);
  transactions.serializable.locks.limits = promotionLimits(settings);
  const imaging = (): Pick<StorageOptions, 'fullPageWrites' | 'imageCompression'> => ({
    fullPageWrites: settings.get('full_page_writes'),
    imageCompression: COMPRESSION_METHODS.find((method) => method === settings.get('wal_compression')),
  });
  const storageOptions: StorageOptions = {
    transactions,
    files,
    cachePages: settings.get('frontend_buffers'),
    logHints: settings.get('wal_log_hints'),
    consistencyChecking: settings.get('wal_consistency_checking') !== '',
    ...imaging(),
  };
  settings.onReload(options.lifetime, () => Object.assign(storageOptions, imaging()));
  const storage = new Storage(storageOptions);
  const around = {
    cluster,
    inspector,
    storage,
    clock,
    settings,
    logger,
    extensions,
    neighbourhood: new Neighbourhood(clock.wallMs(), options.accessFiles),
  };
  const workers = (around.neighbourhood.workers = options.workers && new WorkerPool(options.workers, clock, logger));
  options.lifetime.onEnd(() => workers?.close());
  const engine = new RunningEngine(around);
  if (replayFrom) engine.follow();
  else await engine.lead(options.crashed);
  return engine;
}

function promotionLimits(settings: ServerSettings): PromotionLimits {
  const perRelation = settings.get('max_pred_locks_per_relation');
  const share = Math.floor(settings.get('max_pred_locks_per_transaction') / -perRelation) - 1;
  return { perPage: settings.get('max_pred_locks_per_page'), perRelation: perRelation < 0 ? share : perRelation };
}
