/** How a service takes the settings that wal has read. */
import { type Configuration, type Lifetime, type Logger, type ServerSettings, SqlError } from '@quintet/runtime';
import type { WatchConfigurationRequest, WatchConfigurationResponse } from './generated/quintet/v1/wal.ts';
import { PersistentStream } from './links/reconnect.ts';
import type { Peers } from './service-host.ts';

export interface ReloadOutcome {
  readonly changed: readonly string[];
  /** Why no setting has changed. Empty if the lines were taken. */
  readonly refusal: string;
  /** Of other files that are read at a reload, such as `pg_hba.conf`. */
  readonly problems: string[];
}

/** Those other files are read again even if the lines are bad. */
export function takeConfiguration(settings: ServerSettings, configuration: Configuration): ReloadOutcome {
  let [changed, refusal] = [[] as string[], ''];
  try {
    changed = settings.reload(configuration);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    refusal = error.message;
  }
  const problems = settings.announceReload().map((error) => (error instanceof Error ? error.message : String(error)));
  return { changed, refusal, problems };
}

export interface ConfigurationFollower {
  readonly settings: ServerSettings;
  readonly logger: Logger;
  /** Adds the lines that are this process's own. */
  amend(configuration: Configuration): Configuration;
}

/** For a process apart from wal's. Resolves with what wal says first, and takes each reload from then on. */
export function followConfiguration(
  lifetime: Lifetime,
  wal: Peers['wal'],
  { settings, logger, amend }: ConfigurationFollower,
): Promise<Configuration> {
  return new Promise((resolve, reject) => {
    const stream = new PersistentStream<WatchConfigurationRequest, WatchConfigurationResponse>(
      lifetime,
      wal.watchConfiguration,
      {
        reconnected: () => stream.send({ reload: 0, refusal: '', problems: [] }),
        message({ reload, ...configuration }) {
          resolve(configuration);
          const { loadedMs } = settings.configuration;
          // The opening message is news only to one that has started, and has missed a reload.
          if (reload === 0 && (loadedMs === 0 || loadedMs === configuration.loadedMs)) return;
          const { refusal, problems } = takeConfiguration(settings, amend(configuration));
          if (reload > 0) stream.send({ reload, refusal, problems });
          else for (const problem of [refusal, ...problems].filter(Boolean)) logger.warn({}, problem);
        },
        refused: reject,
      },
    );
    stream.connect();
  });
}
