/** pageinspect: the bytes of a page as this frontend has it, hints and all, and what they mean. */
import type { ExtensionModule } from '../interface/module.ts';
import { BTREE_PAGE_FUNCTIONS } from './btree-pages.ts';
import { HEAP_PAGE_FUNCTIONS } from './heap-pages.ts';
import { RAW_PAGE_FUNCTIONS } from './raw-pages.ts';

export const PAGEINSPECT: ExtensionModule = {
  name: 'pageinspect',
  version: '1.11',
  comment: 'look into the pages of tables and indexes',
  functions: [...RAW_PAGE_FUNCTIONS, ...HEAP_PAGE_FUNCTIONS, ...BTREE_PAGE_FUNCTIONS],
};
