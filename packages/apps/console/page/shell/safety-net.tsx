import { Component, type ReactNode } from 'react';
import { troubleOf } from './use-live.ts';

/** A view that fails to draw would otherwise take the whole page with it. */
export class SafetyNet extends Component<{ children: ReactNode }, { trouble?: string }> {
  override state: { trouble?: string } = {};

  static getDerivedStateFromError(error: unknown): { trouble: string } {
    return { trouble: troubleOf(error) };
  }

  override render(): ReactNode {
    if (this.state.trouble === undefined) return this.props.children;
    return <p className="error">This view could not be drawn: {this.state.trouble}</p>;
  }
}
