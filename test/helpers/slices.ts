/** Call inside a spec. The list gains a 0 each time that checkpoints give way, for the spec to add its work to. */
export function watchSlices() {
  const [slices, Channel] = [[0], MessageChannel];
  spyOn(globalThis, 'MessageChannel').and.callFake(function () {
    const channel = new Channel();
    channel.port1.addEventListener('message', () => slices.push(0));
    return channel;
  });
  return slices;
}
