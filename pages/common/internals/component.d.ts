/** What Streamlit gives to a component's default export, each time that its data changes. */
export interface Component<Data> {
  data: Data;
  parentElement: ParentNode;
  /** Python sees the value in every run from now on. */
  setStateValue(name: string, value: unknown): void;
  /** Python sees the value in one run. */
  setTriggerValue(name: string, value: unknown): void;
}
