/** CodeMirror, set up for PostgreSQL's SQL. Tab is left alone, so that it leads out of the editor. */
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { PostgreSQL } from '@codemirror/lang-sql';
import {
  bracketMatching,
  ensureSyntaxTree,
  HighlightStyle,
  syntaxHighlighting,
  syntaxTree,
} from '@codemirror/language';
import type { EditorState } from '@codemirror/state';
import { EditorView, highlightActiveLine, keymap } from '@codemirror/view';
import { tags } from '@lezer/highlight';

const COLOURS = HighlightStyle.define([
  { tag: tags.keyword, class: 'sql-keyword' },
  { tag: [tags.string, tags.number, tags.bool, tags.null], class: 'sql-literal' },
  { tag: tags.typeName, class: 'sql-type' },
  { tag: tags.comment, class: 'quiet' },
]);
const PARSE_MS = 200;

export interface EditorOptions {
  readonly label: string;
  readonly text: string;
  onChange(text: string): void;
  run(): void;
  runAll(): void;
}

export function openEditor(parent: HTMLElement, { label, text, onChange, run, runAll }: EditorOptions): EditorView {
  return new EditorView({
    parent,
    doc: text,
    extensions: [
      keymap.of([
        { key: 'Mod-Enter', run: () => (run(), true), shift: () => (runAll(), true) },
        ...defaultKeymap,
        ...historyKeymap,
      ]),
      history(),
      bracketMatching(),
      highlightActiveLine(),
      PostgreSQL.language,
      syntaxHighlighting(COLOURS),
      EditorView.domEventHandlers({ beforeinput: typeOverSelection }),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ 'aria-label': label }),
      EditorView.cspNonce.of(document.querySelector<HTMLElement>('link[nonce]')?.nonce ?? ''),
      EditorView.updateListener.of(({ docChanged, state }) => docChanged && onChange(state.doc.toString())),
    ],
  });
}

/** Left to itself, Chromium keeps the old text's colour by an inline style, which the page's policy forbids. */
function typeOverSelection({ inputType, data }: InputEvent, view: EditorView): boolean {
  if (inputType !== 'insertText' || data === null || view.state.selection.main.empty) return false;
  view.dispatch(view.state.replaceSelection(data), { userEvent: 'input.type', scrollIntoView: true });
  return true;
}

/** The statement that the cursor is in, or else the last one before it. */
export function statementAtCursor(state: EditorState): string {
  const tree = ensureSyntaxTree(state, state.doc.length, PARSE_MS) ?? syntaxTree(state);
  const statements = tree.topNode.getChildren('Statement');
  const statement = statements.findLast(({ from }) => from <= state.selection.main.from) ?? statements[0];
  return statement ? state.sliceDoc(statement.from, statement.to) : '';
}

export function selectedText(state: EditorState): string {
  const { from, to } = state.selection.main;
  return state.sliceDoc(from, to);
}
