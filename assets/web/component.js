// The body of every Streamlit component. Streamlit calls it again whenever the data changes, and
// calls what it returns only when the component goes, so the view is made once and then updated.

export default function ({ parentElement, data, setTriggerValue }) {
  parentElement.send = (value) => setTriggerValue("event", value);
  parentElement.view ??= import(new URL(data.module, window.location.href).href).then((module) =>
    module.mount(parentElement, data, (value) => parentElement.send(value)),
  );
  const { view } = parentElement;
  view.then((made) => made.update?.(data));
  return () => {
    parentElement.view = null;
    view.then((made) => made.destroy());
  };
}
