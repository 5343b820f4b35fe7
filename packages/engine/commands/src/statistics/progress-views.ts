/** The views of how far a long command has come. The command only says where to look, and pays nothing until somebody does. */
import { RoleOid, type SystemRow } from '@quintet/catalog';
import type { RowSources } from '../system-views/rows.ts';

export interface Progress {
  readonly command: 'vacuum' | 'basebackup';
  columns(): SystemRow;
}

function view(command: Progress['command']): RowSources[string] {
  return ({ peers, catalog: { rights } }) =>
    [...peers].flatMap(([pid, { session, role }]) => {
      const { progress, database, catalog } = session.environment;
      if (progress?.command !== command) return [];
      const maySee = [role, RoleOid.pg_read_all_stats].some((each) => rights.hasPrivilegesOf(each));
      return { pid, datid: database, datname: catalog.databaseName, ...(maySee && progress.columns()) };
    });
}

export const PROGRESS_VIEWS: RowSources = {
  pg_stat_progress_vacuum: view('vacuum'),
  pg_stat_progress_basebackup: view('basebackup'),
};
