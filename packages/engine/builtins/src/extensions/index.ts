import type { Extension } from '@quintet/catalog';
import { PAGEINSPECT } from './pageinspect/index.ts';
import { PG_BUFFERCACHE } from './pg-buffercache.ts';
import { PG_PREWARM } from './pg-prewarm.ts';
import { PG_VISIBILITY } from './pg-visibility.ts';
import { PGROWLOCKS } from './pgrowlocks.ts';

/** Each takes a hundred OIDs of its own, from 14100 up. */
export const EXTENSIONS: readonly Extension[] = [PAGEINSPECT, PG_VISIBILITY, PGROWLOCKS, PG_BUFFERCACHE, PG_PREWARM];
