/** News that one module sends and others wait for. */
export class Signal {
  #target = new EventTarget();

  send() {
    this.#target.dispatchEvent(new Event("news"));
  }

  /**
   * @param {() => void} listener
   * @param {AbortSignal} until
   */
  listen(listener, until) {
    this.#target.addEventListener("news", () => listener(), { signal: until });
  }
}
