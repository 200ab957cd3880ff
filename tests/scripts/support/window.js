// Some scripts listen to the window as soon as they are imported. No event occurs in these tests.

globalThis.addEventListener = () => {};
