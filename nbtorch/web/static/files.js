// Gets files: those that are chosen or dropped, and the server's examples.

// Calls `receive` with the list of files that were chosen in a file input, or dropped on the
// ".drop" box around it.
export function onFiles(input, receive) {
  const box = input.closest(".drop");
  input.onchange = () => {
    const files = [...input.files];
    input.value = ""; // so that the same file, grown since, can be chosen again
    if (files.length > 0) {
      receive(files);
    }
  };
  box.ondragover = (event) => {
    event.preventDefault();
    box.classList.add("over");
  };
  box.ondragleave = () => {
    box.classList.remove("over");
  };
  box.ondrop = (event) => {
    event.preventDefault();
    box.classList.remove("over");
    const files = [...event.dataTransfer.files];
    if (files.length > 0) {
      receive(files);
    }
  };
}

// A file dropped beside its box would otherwise replace the page, and all that was entered.
export function ignoreStrayDrops() {
  for (const eventName of ["dragover", "drop"]) {
    addEventListener(eventName, (event) => event.preventDefault());
  }
}

// A file under docs/examples/, as if the user had chosen it.
export async function exampleFile(path) {
  const response = await fetch(`examples/${path}`);
  const contents = await response.blob();
  const name = path.split("/").pop();
  return new File([contents], name);
}
