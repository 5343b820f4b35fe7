/** The options of VACUUM and ANALYZE. */
import { bodiesOf, located, type Syntax } from '@quintet/analyzer';
import { SqlError } from '@quintet/runtime';
import { optionBoolean, optionText } from '../ddl/options.ts';

const SHARED = ['verbose', 'skip_locked'] as const;
const FOR_VACUUM = [
  'analyze',
  'freeze',
  'full',
  'disable_page_skipping',
  'index_cleanup',
  'process_toast',
  'truncate',
] as const;
const MAX_WORKERS = 1024;

type OptionName = (typeof SHARED | typeof FOR_VACUUM)[number];

/** Those that were not given are undefined. */
export type MaintenanceOptions = Partial<Record<Exclude<OptionName, 'index_cleanup'>, boolean>> & {
  index_cleanup?: boolean | 'auto';
};

export function readMaintenanceOptions({
  options: nodes,
  rels,
  is_vacuumcmd: isVacuum,
}: Syntax.VacuumStmt): MaintenanceOptions {
  const known = isVacuum ? [...SHARED, ...FOR_VACUUM] : SHARED;
  const options: MaintenanceOptions = { analyze: !isVacuum };
  let workers = 0;
  for (const option of bodiesOf(nodes, 'DefElem')) {
    const fail = (message: string): SqlError => located(new SqlError('syntax_error', message), option.location);
    const name = known.find((each) => each === option.defname);
    if (name === 'index_cleanup' && (optionText(option) ?? 'auto').toLowerCase() === 'auto') {
      options.index_cleanup = 'auto';
    } else if (name) {
      options[name] = optionBoolean(option);
    } else if (isVacuum && option.defname === 'parallel') {
      // A hint that changes nothing: the frontend has one thread.
      workers = option.arg && 'Integer' in option.arg ? Number(optionText(option)) : -1;
      if (workers < 0 || workers > MAX_WORKERS)
        throw fail(`parallel workers for vacuum must be between 0 and ${MAX_WORKERS}`);
    } else {
      throw fail(`unrecognized ${isVacuum ? 'VACUUM' : 'ANALYZE'} option "${option.defname}"`);
    }
  }

  const refuseIf = (condition: unknown, message: string): void => {
    if (condition) throw new SqlError('feature_not_supported', message);
  };
  const namesColumns = bodiesOf(rels, 'VacuumRelation').some((relation) => relation.va_cols);
  refuseIf(options.full && workers > 0, 'VACUUM FULL cannot be performed in parallel');
  refuseIf(namesColumns && !options.analyze, 'ANALYZE option must be specified when a column list is provided');
  refuseIf(
    options.full && options.disable_page_skipping,
    'VACUUM option DISABLE_PAGE_SKIPPING cannot be used with FULL',
  );
  refuseIf(options.full && options.process_toast === false, 'PROCESS_TOAST required with VACUUM FULL');
  return options;
}
